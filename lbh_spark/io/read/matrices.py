"""Dense matrices, from a file or from memory. Their values are the graph, so they are weights."""

from dataclasses import replace

import numpy as np

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.rows.edges import Edges
from lbh_spark.io.read.rows.numbers import explain_bad_weight
from lbh_spark.io.read.rows.weights import invert_distances


def find_entries(values: np.ndarray, options: ReadOptions) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions and weights of a matrix's edges: neither NaN nor a weight of 0."""
    present = ~np.isnan(values) & ((values != 0) | options.distances)
    weights = invert_distances(values[present]) if options.distances else values[present]
    return np.argwhere(present), weights


def convert_entries(origin: str, cells: Edges, options: ReadOptions) -> Edges:
    """Make edges of `cells`, which has a row per entry and a label per matrix row and column."""
    assert cells.labels is not None and cells.weight is not None
    values = cells.weight
    kept = (cells.ends[:, 0] != cells.ends[:, 1]) | options.bipartite
    bad = kept & ~np.isfinite(values)
    if bad.any() and not options.skip_bad_lines:
        at = int(bad.argmax())
        between = " and ".join(repr(cells.labels[end].as_py()) for end in cells.ends[at])
        problem = explain_bad_weight(f"between {between}")
        raise InputError(f"{origin}: {problem}; --skip-bad-lines leaves such values out")
    ends, values = cells.ends[kept & ~bad], values[kept & ~bad]
    if not options.bipartite and _is_symmetric(ends, values):
        ends, values = ends[ends[:, 0] < ends[:, 1]], values[ends[:, 0] < ends[:, 1]]
    edges = replace(cells, ends=ends, weight=values, bad_lines=int(bad.sum())).keep_positive()
    if options.weight_column is not None or options.distances:
        return edges
    if edges.weight is not None and (edges.weight == edges.weight[:1]).all():
        return replace(edges, weight=None)
    return edges.with_notes(
        "the matrix's values were read as weights: the larger, the closer (see --distances)"
    )


def _is_symmetric(ends: np.ndarray, values: np.ndarray) -> bool:
    down, across = np.lexsort(ends.T), np.lexsort(ends.T[::-1])
    mirrored = np.array_equal(ends[down], ends[across, ::-1])
    return mirrored and np.allclose(values[down], values[across])
