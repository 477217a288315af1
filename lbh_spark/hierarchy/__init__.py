"""Communities at every scale, and the choice among them."""
