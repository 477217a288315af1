"""From rows to a simple undirected graph whose node ids are the ranks of the names."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from lbh_spark.errors import InputError
from lbh_spark.graph.graph import Graph
from lbh_spark.graph.network import Network
from lbh_spark.graph.shards import Shards
from lbh_spark.io.read.rows.edges import Edges, encode_names
from lbh_spark.io.read.rows.isolated import find_isolated
from lbh_spark.io.read.rows.names import SIDES_NOTE, convert_to_integers, prefix_sides
from lbh_spark.io.read.rows.numbers import parse_integers
from lbh_spark.io.read.rows.plausibility import has_few_ends, warn_of_misreading
from lbh_spark.io.read.rows.weights import (
    describe_direction,
    describe_pooling,
    has_informative_repeats,
    pool_weights,
)
from lbh_spark.runtime.arrow import to_arrow, to_numpy

# Above this share of integer names, the others are more likely a footer or a typo than nodes.
_MOSTLY = 0.75


def simplify(edges: Edges, origin: str) -> Network:
    if not edges.typed_text and (whole := convert_to_integers(edges)):
        edges = whole.edges.with_notes(*whole.notes)
    if edges.two_sided and len(edges):
        edges = prefix_sides(edges)
    ends, weight = edges.ends, edges.weight
    proper = ends[:, 0] != ends[:, 1]
    if not proper.all():
        ends, weight = ends[proper], None if weight is None else weight[proper]
    dropped = count_dropped(edges, len(edges) - len(ends))
    if len(ends) == 0:
        raise no_edges_error(origin, dropped)

    values, ids = rank_integers(ends)
    names, notes = to_arrow(values), edges.notes
    if edges.labels is not None:
        names, order, remarks = sort_names(edges.labels.take(names), edges.typed_text)
        rank = np.empty(len(order), np.int32)
        rank[order] = np.arange(len(order))
        ids, notes = rank[ids], notes + remarks

    keys = np.minimum(ids[:, 0], ids[:, 1]).astype(np.int64)
    keys <<= 31
    keys |= np.maximum(ids[:, 0], ids[:, 1])
    keys <<= 1
    keys |= ids[:, 0] > ids[:, 1]
    keys, weights, tally = pool_weights(keys, weight, edges.pooling)
    graph = Graph.from_links(len(names), keys >> 32, keys & 0xFFFFFFFF, weights)
    dropped["duplicates"] = len(ends) - graph.link_count
    return build_network(graph, names, replace(edges, notes=notes), dropped, tally)


def count_dropped(edges: Edges, self_loops: int) -> dict[str, int]:
    dropped = {"self_loops": self_loops, "duplicates": 0, "bad_lines": edges.bad_lines}
    weights = {"zero_weights": edges.zero_weights, "negative_weights": edges.negative_weights}
    return dropped | {why: count for why, count in weights.items() if count}


def build_network(
    links: Graph | Shards, names: pa.Array, edges: Edges, dropped: dict[str, int], tally: np.ndarray
) -> Network:
    """Assemble the Network, with its isolated nodes and every note for the user."""
    if edges.pooling.closest and not links.weighted:
        raise InputError("--distances needs --weight-column, to say which column holds them")
    notes = [*edges.notes, *[SIDES_NOTE] * edges.two_sided, *describe_pooling(tally, edges.pooling)]
    if edges.zero_weights:
        notes.append(
            f"rows with a weight of zero are no edges: dropped {edges.zero_weights:,}; "
            "with --distances they would be the closest"
        )
    if edges.negative_weights:
        notes.append(
            f"rows with a negative weight are no edges: dropped {edges.negative_weights:,}; "
            "take absolute values first if the sign does not matter"
        )
    if not edges.pooling.counted:
        notes += describe_direction(tally, links.weighted)
    if edges.doubt and has_few_ends(links.degrees, dropped["duplicates"]):
        raise InputError(edges.doubt)
    explained = links.weighted or has_informative_repeats(tally)
    lost = sum(dropped.values()) - explained * dropped["duplicates"]
    notes += warn_of_misreading(links.degrees, lost, edges.guessed)
    isolated = find_isolated(edges, names)
    return Network(
        links,
        names,
        dropped,
        tuple(notes),
        isolated,
        edges.kinds,
        edges.two_sided,
        edges.headings,
        edges.attributes,
    )


def no_edges_error(origin: str, dropped: dict[str, int]) -> InputError:
    counts = [f"{count} {why.replace('_', '-')}" for why, count in dropped.items() if count]
    dropping = f" (dropped: {', '.join(counts)})" if counts else ""
    return InputError(f"{origin} holds no edges{dropping}")


def rank_integers(integers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct values in ascending order, and each item's position among them."""
    highest = int(integers.max())
    if integers.min() < 0 or highest > 4 * integers.size:
        values, positions = np.unique(integers, return_inverse=True)
        return values.astype(np.int64), positions.astype(np.int32).reshape(integers.shape)
    present = np.zeros(highest + 1, bool)
    present[integers] = True
    return np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[integers]


def sort_names(labels: pa.Array, typed_text: bool) -> tuple[pa.Array, np.ndarray, tuple[str, ...]]:
    """Return the sorted names, the order that sorts them, and any note about them."""
    values, canonical = parse_integers(labels)
    if canonical.all():
        order = np.argsort(values)
        return labels.take(to_arrow(order)) if typed_text else to_arrow(values[order]), order, ()

    import pyarrow.compute  # slow to load, and integer names do without it

    order = to_numpy(pyarrow.compute.sort_indices(labels), np.int64)
    names = labels.take(to_arrow(order))
    if typed_text and convert_to_integers(Edges(np.arange(len(labels))[:, None], labels)):
        note = "names such as '1' and '1.0' differ in a column of text; cast it to integers"
        return names, order, (note,)
    if typed_text or canonical.mean() < _MOSTLY:
        return names, order, _note_look_alikes(names)
    odd = np.flatnonzero(~canonical[order])
    example = names[int(odd[0])].as_py()
    note = f"names are kept as text: all are integers but {len(odd)}, such as {example!r}"
    return names, order, (note,)


def _note_look_alikes(names: pa.Array) -> tuple[str, ...]:
    """Note names such as `Bo` and `BO`, or `1` and `1.0`, which are never merged."""
    import pyarrow.compute

    folded = pyarrow.compute.utf8_lower(pyarrow.compute.utf8_normalize(names, "NFKC"))
    folded = pyarrow.compute.replace_substring_regex(folded, r"^([0-9]+)\.0+$", r"\1")
    groups, distinct = encode_names(folded)
    if len(distinct) == len(names):
        return ()
    twins = np.flatnonzero(groups == np.argmax(np.bincount(groups)))
    first, second = (names[int(at)].as_py() for at in twins[:2])
    return (f"names that look alike, such as {first!a} and {second!a}, are different nodes",)
