"""Benchmark graphs with planted overlapping communities.

Lancichinetti and Fortunato, Physical Review E 80, 016118 (2009).
"""

from lbh_spark.lfr.generation import generate, planted

__all__ = ["generate", "planted"]
