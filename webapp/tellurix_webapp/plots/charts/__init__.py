"""`ChartView`, which draws the engine's charts with Bokeh, and the pages' uses of it."""
