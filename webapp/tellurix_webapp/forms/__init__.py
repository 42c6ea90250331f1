"""Forms made from settings classes, and their fields."""
