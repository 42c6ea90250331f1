"""Models and geology drawn on Matplotlib axes."""
