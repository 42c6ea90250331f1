"""The Python API. `tellurix` exports its public names."""
