"""Disjoint communities: Leiden's moves, and the resolution sweep built on them."""
