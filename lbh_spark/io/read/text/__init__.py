"""Decoding text files, and collecting the edges that a parser finds in them one at a time."""
