"""From rows as any reader gives them to a simple graph: names, repeats and weights."""
