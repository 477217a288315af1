"""Which answer is reported: the ladder of scales, the choice among them, and the levels."""
