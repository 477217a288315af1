"""Moves of whole communities, and the search for heavily overlapping covers."""
