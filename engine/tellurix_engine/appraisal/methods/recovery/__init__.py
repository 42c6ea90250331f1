"""`recovery`: whether the survey would find a known anomaly."""
