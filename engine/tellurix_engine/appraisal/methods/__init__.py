"""One module or package for each appraisal. It is found by its `METHOD`."""
