"""Results as files: the result folder and its figures."""
