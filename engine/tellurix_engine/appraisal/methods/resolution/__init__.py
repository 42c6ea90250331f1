"""`resolution`: linear resolution measures, and the depth of investigation."""
