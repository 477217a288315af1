"""The result of a run: its tables, and how they are written, loaded and exported."""
