"""Layered models and their fit."""
