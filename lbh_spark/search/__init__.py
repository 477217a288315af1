"""How answers are found: partitions, overlapping covers, and the vote."""
