"""Measures of a cover: against the truth, the graph, node metadata, and of a layout."""
