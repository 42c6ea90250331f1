"""Read the objects of MTpy and mt_metadata by their attributes, without importing either."""
