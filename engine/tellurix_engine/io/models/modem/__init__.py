"""ModEM's files of models, and what lies with them."""
