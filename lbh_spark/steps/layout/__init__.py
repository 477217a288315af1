"""Step 2: the black hole transformation, a layout in which communities collapse."""
