"""Synthetic surveys to try Tellurix on."""
