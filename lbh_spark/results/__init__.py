"""What is said about the communities of a finished run."""
