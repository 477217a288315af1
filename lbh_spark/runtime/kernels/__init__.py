"""Compiling with Numba, and the array routines that every kernel builds on."""
