"""What the user asked for: overlap, a level, known labels, and limits on count and size."""
