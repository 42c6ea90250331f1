"""The question and the view of `ensemble`."""
