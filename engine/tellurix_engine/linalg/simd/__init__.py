"""SIMD vector types for the compiled kernels."""
