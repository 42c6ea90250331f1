"""Where sites lie: projections, coordinate systems and profile lines."""
