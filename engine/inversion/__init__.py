"""Regularisers, and one module for each inversion method."""
