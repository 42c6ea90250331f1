"""Verdicts, ranges and bands, put to earths whose truth is known. See docs/methods/scorecard.md."""
