"""What every room uses: graphs, covers, arrays, randomness, errors and tasks."""
