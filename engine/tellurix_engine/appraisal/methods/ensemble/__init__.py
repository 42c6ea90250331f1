"""`ensemble`: many models that fit, and their statistics."""
