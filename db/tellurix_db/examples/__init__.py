"""The examples: those that Home starts, and the gallery of the public demo."""
