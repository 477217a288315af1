"""Reading graphs, and storing results."""
