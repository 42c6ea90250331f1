"""Linear algebra, and the compilation and threading of its kernels."""
