"""Step 3: finding the black holes of a layout and clustering them."""
