"""Learning from the graph what its weights mean."""
