"""The Appraise page."""
