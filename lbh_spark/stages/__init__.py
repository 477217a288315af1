"""The stages that every method shares before and after its own steps."""
