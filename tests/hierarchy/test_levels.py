"""Levels nest, differ, and are each an answer."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark import InputError, detect, evaluate
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.levels import Partition
from lbh_spark.inference.stability import community_stability
from lbh_spark.runtime.kernels.arrays import renumber
from tests.support import clique, levels_of, members_of, planted, reference_data


def test_each_level_can_be_chosen_and_lies_in_its_parents():
    edges = planted(groups=24)[0]
    found = detect(edges)
    run, levels = found.run, levels_of(found)
    assert len(levels) >= 3 and run["levels"] == sorted(set(run["levels"]))
    assert run["levels"][run["level"]] == run["communities"] == 24
    assert all(row["parent"] is None for row in levels[0])
    for number, level in enumerate(levels):
        # A level that is reported is fitted afresh, so some members move.
        fitted = detect(edges, level=number)
        assert (fitted.run["level"], len(fitted.communities)) == (number, len(level))
        assert evaluate(fitted, truth=[row["members"] for row in level])["f1"] > 0.9
        for row in level if number else []:
            assert set(row["members"]) <= set(levels[number - 1][row["parent"]]["members"])
    with pytest.raises(InputError, match=f"--level must be at most {len(levels) - 1}"):
        detect(edges, level=len(levels))


@pytest.mark.parametrize(("fine", "coarse"), [(15, 60), (20, 100)])
def test_groups_within_groups_are_both_levels(fine, coarse):
    rng, nodes = np.random.default_rng(0), np.arange(5 * coarse)
    chances = [0.003, 0.08, 0.7]
    depth = {
        (u, v): (u // fine == v // fine) * 1 + (u // coarse == v // coarse)
        for u, v in clique(nodes)
    }
    levels = levels_of(detect([pair for pair in depth if rng.random() < chances[depth[pair]]]))
    for size in (fine, coarse):
        truth = nodes.reshape(-1, size).tolist()
        covers = ([row["members"] for row in level] for level in levels)
        assert max(evaluate(cover, truth=truth)["onmi"] for cover in covers) > 0.95


@pytest.mark.parametrize("name", ["eurosis", "cora", "yeast-gavin"])
def test_a_real_graph_has_a_few_levels_and_none_is_a_giant_with_tiny_ones(name):
    found = detect(reference_data(f"truth/{name}.txt.gz"), engine="local")
    assert 3 <= len(found.run["levels"]) <= 8
    for first, second, *_ in levels_of(found):
        assert first["size"] <= max(found.run["nodes"] / 2, 5 * second["size"])


def test_resolution_scales_the_number_of_communities():
    edges = planted(groups=24, inside=0.3)[0]
    counts = [detect(edges, resolution=r).run["communities"] for r in (0.25, 0.5, 1, 1.25)]
    assert counts == pytest.approx([6, 12, 24, 30], abs=2)


def test_the_published_steps_have_no_level_to_choose():
    with pytest.raises(InputError, match="--level needs a hierarchy"):
        detect(clique(range(5)), preset="paper", level=0)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 4)), min_size=1, max_size=30))
def test_stability_is_the_jaccard_index_of_the_best_match(pairs):
    own, replica = (renumber(np.array(labels, np.int32)) for labels in zip(*pairs, strict=True))
    ours, theirs = (list(map(set, members_of(Cover.of_labels(each)))) for each in (own, replica))
    expected = [max(len(a & b) / len(a | b) for b in theirs) for a in ours]
    assert community_stability(Cover.of_labels(own), (Partition.of(replica),)) == pytest.approx(
        expected
    )
