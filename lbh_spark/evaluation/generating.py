"""One way in to both generators of benchmark graphs."""

from collections.abc import Iterator

import numpy as np

from lbh_spark.config.generating import LfrOptions, ShapeOptions
from lbh_spark.evaluation.lfr import generate_in_batches
from lbh_spark.evaluation.shapes import generate_shape
from lbh_spark.graph.cover import Cover


def generate_benchmark(options: LfrOptions | ShapeOptions) -> tuple[Cover, Iterator[np.ndarray]]:
    """Return the communities, and the edges in sorted batches, each edge as `src << 32 | dst`."""
    if isinstance(options, ShapeOptions):
        return generate_shape(options)
    return generate_in_batches(options)
