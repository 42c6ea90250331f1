"""The Sounding page."""
