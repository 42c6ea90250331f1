"""One module for each way of asking what the data demand of a model."""
