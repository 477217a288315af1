"""What regions send each other must add up to what the whole would show them."""

import pickle

import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.regions.borders import (
    apply_patch,
    decode_halo,
    encode_border,
    find_border,
    make_patch,
)
from lbh_spark.graph.regions.node_values import (
    CoverValues,
    concatenate_nodes,
    slice_nodes,
    take_nodes,
)
from lbh_spark.graph.regions.tables import Table, add_tables, split_rows
from lbh_spark.runtime.kernels.hashing import factorize
from tests.graph.regions.test_cutting import regions_of
from tests.support import edge_lists, graph_of

LABELS = st.lists(st.integers(0, 2**31 - 1) | st.integers(0, 9), max_size=60)


def some_cover(count, rng, most=3):
    """One node is in more communities than a byte counts."""
    nodes = np.append(np.arange(count).repeat(rng.integers(most, size=count)), [0] * 300)
    return Cover.from_pairs(count, nodes, rng.integers(5000, size=len(nodes)))


def plain(values):
    return [plain(item) for item in values] if isinstance(values, tuple) else values.tolist()


@given(edge_lists(), st.integers(2, 6), st.integers(0, 99))
def test_borders_bring_each_region_what_it_sees(edges, count, seed):
    regions, rng = regions_of(graph_of(edges), count), np.random.default_rng(seed)
    size = regions.node_count
    cover, names = some_cover(size, rng), pa.array([f"né{node}" for node in range(size)])
    marked = CoverValues(cover, rng.random(len(cover.communities)) < 0.5)
    for whole in (rng.random((size, 2)), cover, marked, names):
        inboxes = [[] for _ in regions.blocks]
        for region in regions.blocks:
            border = find_border(region, regions.bounds)
            pieces = pickle.loads(
                pickle.dumps(encode_border(slice_nodes(whole, region.own), border))
            )
            for other, piece in zip(border.regions, pieces, strict=True):
                inboxes[other].append(piece)
        own = [pickle.loads(pickle.dumps(slice_nodes(whole, it.own))) for it in regions.blocks]
        assert plain(concatenate_nodes(own)) == plain(whole)
        for region, values, inbox in zip(regions.blocks, own, inboxes, strict=True):
            assert plain(decode_halo(values, inbox)) == plain(take_nodes(whole, region.nodes))


@given(edge_lists(), st.integers(2, 6), st.integers(0, 99))
def test_a_patch_turns_one_cover_into_another(edges, count, seed):
    regions, rng = regions_of(graph_of(edges), count), np.random.default_rng(seed)
    before, other = (some_cover(regions.node_count, rng, most) for most in (3, 2))
    after = before.keep(rng.random(len(before.communities)) < 0.8)
    after = after.add_memberships(other.nodes, other.communities)
    patch = make_patch(before, after, regions.node_count)
    assert make_patch(before, after, len(patch.nodes) - 1) is None
    for region in regions.blocks:
        seen = apply_patch(before.select_nodes(region.nodes), region, patch)
        assert plain(seen) == plain(after.select_with_slots(region.nodes)[0])


@given(LABELS, LABELS)
def test_a_table_finds_its_own_and_knows_an_unlisted_one(keys, asked):
    keys, asked = sorted(set(keys)), asked + keys
    places = Table(np.array(keys, np.int32), None).find(np.array(asked, np.int32))
    assert places.tolist() == [keys.index(key) if key in keys else len(keys) for key in asked]


@given(LABELS)
def test_wide_labels_are_numbered_as_they_come(labels):
    numbers, names = factorize(np.array(labels, np.int32))
    assert names.tolist() == list(dict.fromkeys(labels)) and names[numbers].tolist() == labels


@given(st.integers(0, 99))
def test_each_region_is_told_the_totals_of_its_own_communities(seed):
    labels, bounds = np.random.default_rng(seed).integers(9, size=20, dtype="i4"), [0, 3, 4, 20]
    runs = np.split(labels, bounds[1:-1])
    shares = [np.unique(run, return_counts=True) for run in runs]
    _, tables = add_tables([Table(own, counts[:, None] * 1.0) for own, counts in shares])
    expected = split_rows(Cover.of_labels(labels), np.bincount(labels)[:, None], np.array(bounds))
    assert plain(tuple(tables)) == plain(tuple(expected))
