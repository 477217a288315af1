"""Updating an earlier cover, so that communities change only where the graph did."""
