"""`design`: what each kind of data resolves, and where to put new sites."""
