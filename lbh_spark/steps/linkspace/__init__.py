"""Step 1: the link-space transformation and link sampling."""
