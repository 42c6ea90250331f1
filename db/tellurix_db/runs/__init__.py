"""Runs and their results: submitting, storing, finding and reporting."""
