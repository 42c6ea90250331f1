"""EDI, the SEG's interchange format."""
