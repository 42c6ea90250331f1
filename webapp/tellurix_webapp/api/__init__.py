"""The HTTP API, one module for each subject. A module defines `ROUTES`, by pattern."""
