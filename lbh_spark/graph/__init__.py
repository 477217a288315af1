"""Graphs and covers as arrays, whole or in regions."""
