"""Gibbs sampling of each node's set of communities."""
