"""The graph in parts that each fit one task, so that the driver never holds its links."""
