"""One run from start to end: read, size, detect, write, resume."""
