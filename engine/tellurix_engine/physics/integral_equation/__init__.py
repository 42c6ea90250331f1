"""An integral equation on a box of cells in layers."""
