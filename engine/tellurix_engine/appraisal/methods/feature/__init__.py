"""`feature`: whether the data require what lies in a region."""
