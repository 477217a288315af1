"""Reading `--nodes`, the table that says what the nodes are."""
