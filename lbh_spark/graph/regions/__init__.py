"""A graph cut into regions that each fit one task, and the halo exchange between them."""
