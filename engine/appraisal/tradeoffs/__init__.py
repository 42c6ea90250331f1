"""The parts of the trade-off analysis of a layered model."""
