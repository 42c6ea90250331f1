"""Forward solvers, one package each. A solver is found by its `PHYSICS`."""
