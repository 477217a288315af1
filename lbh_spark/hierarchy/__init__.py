"""The coarser and finer levels around the selected communities."""
