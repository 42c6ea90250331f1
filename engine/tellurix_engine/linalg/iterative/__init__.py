"""Krylov, Lanczos, low-rank and multigrid methods."""
