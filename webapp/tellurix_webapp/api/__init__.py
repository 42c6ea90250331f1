"""The HTTP API, one module for each subject. A module's `ROUTES` maps patterns to handlers."""
