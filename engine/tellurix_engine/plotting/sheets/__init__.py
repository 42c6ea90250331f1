"""Figures of many small panels, which show the fit at every site."""
