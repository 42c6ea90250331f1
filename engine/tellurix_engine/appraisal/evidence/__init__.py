"""The rule that verdicts, ranges and ensembles share: compare minima of one objective."""
