"""The tabs and side panels of the Data page."""
