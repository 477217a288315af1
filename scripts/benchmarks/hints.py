"""A user who knows a little of the truth."""

import gzip
from pathlib import Path
from typing import Any

import numpy as np

from lbh_spark.graph.cover import typical_size

GIVEN_SIZE, GIVEN_LABELS = "given-size", "given-labels"
_SHOWN, _FEWEST_SHOWN, _LEAST_SIZE = 0.05, 10, 3


def hinted(hint: str, truth: Path, seed: int) -> tuple[dict[str, Any], list[set[str]]]:
    """Parameters of `detect`, and what is left of the truth to score against."""
    with (gzip.open if truth.suffix == ".gz" else open)(truth, "rt") as lines:
        communities = [own for line in lines if len(own := set(line.split())) >= _LEAST_SIZE]
    if hint == GIVEN_SIZE:
        return {"community_size": typical_size(np.array(list(map(len, communities))))}, communities
    nodes = sorted(set().union(*communities))
    count = max(round(_SHOWN * len(nodes)), _FEWEST_SHOWN)
    shown = set(np.random.default_rng(seed).choice(nodes, count, replace=False).tolist())
    rows = [(node, f"label {at}") for at, own in enumerate(communities) for node in own & shown]
    return {"known": rows}, [own - shown for own in communities if own - shown]
