"""The documented import path of the LFR generator."""

from lbh_spark.evaluation.lfr import generate

__all__ = ["generate"]
