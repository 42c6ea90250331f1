"""Reading and writing data and model files. A format is recognised by its content."""
