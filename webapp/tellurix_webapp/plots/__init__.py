"""Plots. Those that change while they are watched are Bokeh; the others are HoloViews."""
