"""Measures of a cover, and benchmark graphs to try them on."""
