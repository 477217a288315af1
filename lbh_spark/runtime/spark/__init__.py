"""Spark sessions, and the engines for classic and Connect sessions."""
