"""The examples of the public demo."""
