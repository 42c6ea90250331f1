"""Measures by which to judge data: curves, strike, phase tensors and misfits."""
