"""`aim`: the l₁ AIM-DS algorithm of Oldenburg and Ellis (1993)."""
