"""`subspace`: the l₂ subspace algorithm of Oldenburg and Ellis (1993)."""
