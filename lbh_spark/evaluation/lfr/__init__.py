"""Benchmark graphs with planted overlapping communities.

Lancichinetti and Fortunato, Physical Review E 80, 016118 (2009).
"""

from lbh_spark.evaluation.lfr.generation import generate, generate_in_batches

__all__ = ["generate", "generate_in_batches"]
