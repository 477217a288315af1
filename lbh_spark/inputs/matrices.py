"""Dense matrices, from a file or from memory. Their values are the graph, so they are weights."""

from dataclasses import replace

import numpy as np

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.rows.edges import Edges
from lbh_spark.rows.numbers import readable_weights, weight_problem
from lbh_spark.rows.weights import closeness


def cells_in(values: np.ndarray, options: ReadOptions) -> tuple[np.ndarray, np.ndarray]:
    """The places of a matrix's edges, and their weights. NaN is none, and nor is a 0 of weights."""
    present = ~np.isnan(values) & ((values != 0) | options.distances)
    return np.argwhere(present), closeness(values[present]) if options.distances else values[
        present
    ]


def edges_of_matrix(origin: str, cells: Edges, options: ReadOptions) -> Edges:
    """`cells` has a row for each of `cells_in`, and a label for each row and column."""
    assert cells.labels is not None and cells.weight is not None
    values = cells.weight
    kept = (cells.ends[:, 0] != cells.ends[:, 1]) | options.bipartite
    bad = kept & ~readable_weights(values)
    if bad.any() and not options.skip_bad_lines:
        at = int(bad.argmax())
        between = " and ".join(repr(cells.labels[end].as_py()) for end in cells.ends[at])
        problem = weight_problem(values[at], f"between {between}")
        raise InputError(f"{origin}: {problem}; --skip-bad-lines leaves such values out")
    ends, values = cells.ends[kept & ~bad], values[kept & ~bad]
    if not options.bipartite and _is_symmetric(ends, values):
        ends, values = ends[ends[:, 0] < ends[:, 1]], values[ends[:, 0] < ends[:, 1]]
    edges = replace(cells, ends=ends, weight=values, bad_lines=int(bad.sum()))
    if options.weight_column is not None or options.distances:
        return edges
    if (values == values[:1]).all():
        return replace(edges, weight=None)
    return edges.noting("the matrix's values were read as weights: the larger, the closer")


def _is_symmetric(ends: np.ndarray, values: np.ndarray) -> bool:
    down, across = np.lexsort(ends.T), np.lexsort(ends.T[::-1])
    return np.array_equal(ends[down], ends[across, ::-1]) and np.allclose(
        values[down], values[across]
    )
