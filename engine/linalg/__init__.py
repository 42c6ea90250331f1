"""The compiled sparse solver, and Krylov and low-rank tools."""
