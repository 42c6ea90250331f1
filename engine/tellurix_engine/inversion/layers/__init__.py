"""What the methods that fit a few layers share: settings, the space of models, and searches."""
