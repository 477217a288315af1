"""What every room uses: graphs, covers, arrays, randomness and tasks."""
