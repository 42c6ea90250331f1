"""`overview`: the summary of a model's fit, bodies, depth of investigation and ensemble."""
