"""`tradeoff`: how the parameters of a layered model trade against each other."""
