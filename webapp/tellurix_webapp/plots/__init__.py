"""Plots. They are Bokeh, but for the misfit by site and period, which is HoloViews."""
