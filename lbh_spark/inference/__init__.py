"""Searching for the communities that the model rates best."""
