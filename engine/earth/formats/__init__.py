"""Models in other programs' formats. A format is recognised by its content."""
