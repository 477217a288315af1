"""Running one night after another, and reading what each wrote."""

from itertools import count

import numpy as np
import pyarrow.parquet as pq

from lbh_spark import detect
from tests.support import clique


def make_nights(folder):
    """Return a function that runs on the result of its last call, and gives folder and result."""
    folders, numbers = [None], count()

    def run(edges, **options):
        folders.append(folder / f"night-{next(numbers)}")
        return folders[-1], detect(edges, output=folders[-1], previous=folders[-2], **options)

    return run


def rewired(edges, seed=0, share=0.01):
    """With a share of the edges replaced by random ones."""
    rng, edges = np.random.default_rng(seed), edges.copy()
    chosen = rng.choice(len(edges), int(share * len(edges)), replace=False)
    edges[chosen] = rng.integers(edges.max() + 1, size=(len(chosen), 2))
    return edges


def rows(folder, table):
    return pq.read_table(folder / table).to_pylist()


def by_id(folder):
    members = {}
    for row in rows(folder, "memberships"):
        members.setdefault(row["community"], set()).add(str(row["node"]))
    return members


def cliques(*spans):
    return [edge for span in spans for edge in clique(range(*span))]
