"""The values, labels and colours of pictures, shared by Bokeh and Matplotlib."""
