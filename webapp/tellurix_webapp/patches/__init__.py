"""Corrections to private parts of Panel and Bokeh. Check each before raising their versions."""
