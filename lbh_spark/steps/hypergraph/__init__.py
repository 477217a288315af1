"""The line hypergraph: close-knit groups of links, and their embedding."""
