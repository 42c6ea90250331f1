"""What the data demand of a model. `methods` has the appraisals, and the rest is shared by them."""
