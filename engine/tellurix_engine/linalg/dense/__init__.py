"""Large dense matrices in reduced precision, for fast products."""
