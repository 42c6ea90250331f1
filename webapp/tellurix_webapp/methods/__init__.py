"""One module or package for each method: its `QUESTIONS` on the Appraise page, and its `VIEW`."""
