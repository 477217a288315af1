"""Selecting one scale among the candidates, and fitting its communities."""
