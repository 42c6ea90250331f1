"""Results as files: the result folder, exports and the report."""
