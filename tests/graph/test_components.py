"""What else is in the file does not change a component's communities."""

import networkx
import numpy as np
import pytest

from lbh_spark import detect, evaluate
from tests.support import as_sets, clique, heavy, lfr, planted

KARATE = np.array(networkx.karate_club_graph().edges)
APART = 10**6


def together(*graphs):
    return np.concatenate([np.array(edges) + at * APART for at, edges in enumerate(graphs)])


def of_part(found, at):
    return as_sets([n - at * APART for n in c] for c in found.communities if c[0] // APART == at)


def pairs(count):
    return np.arange(2 * count).reshape(-1, 2)


@pytest.mark.parametrize("options", [{}, {"region_size": 16_000}], ids=["one region", "several"])
def test_each_component_has_the_communities_that_it_has_alone(options):
    graphs = [KARATE, planted()[0], lfr(nodes=700)[0], heavy()[0]]
    found = detect(together(*graphs, pairs(3000)), **options)
    for at, edges in enumerate(graphs):
        assert of_part(found, at) == as_sets(detect(edges).communities)
    assert len(of_part(found, 4)) == 3000 and found.run["better_than_chance"]


def test_a_component_of_several_regions_is_found_beside_tiny_components():
    edges, truth = planted()
    found = detect(together(edges, pairs(500)), region_size=300)
    assert evaluate([list(c) for c in of_part(found, 0)], truth=truth)["onmi"] > 0.95


def test_tiny_components_decide_neither_the_levels_nor_the_sizes():
    edges = lfr(nodes=1500)[0]
    alone, found = detect(edges).run, detect(together(edges, pairs(400))).run
    assert [count - 400 for count in found["levels"]] == alone["levels"]
    assert found["typical_sizes"] == alone["typical_sizes"]


def test_tiny_components_do_not_make_a_random_graph_better_than_chance():
    edges = networkx.gnm_random_graph(300, 3000, seed=0).edges
    assert detect(together(edges, pairs(5000))).run["better_than_chance"] is False


def test_separate_random_graphs_are_the_communities():
    found = detect(together(*(networkx.gnm_random_graph(60, 400, seed=s).edges for s in range(20))))
    assert list(map(len, found.communities)) == [60] * 20 and found.run["better_than_chance"]


def test_many_small_components_with_clear_communities_are_all_divided():
    barbell = [*clique(range(5)), *clique(range(5, 10)), (4, 5)]
    bowtie = [*clique(range(6)), *clique(range(5, 11))]
    found = detect(together(*[barbell, bowtie] * 1000))
    assert sorted(map(len, found.communities)) == [5] * 2000 + [6] * 2000
    assert found.run["levels"] == [2000, 4000]


@pytest.mark.parametrize(("count", "leaves"), [(20, 14), (6, 30), (50, 8)])
def test_a_chain_of_stars_is_its_stars(count, leaves):
    stars = np.arange(count * (leaves + 1)).reshape(count, -1).tolist()
    edges = [(star[0], leaf) for star in stars for leaf in star[1:]]
    edges += [(stars[at - 1][0], stars[at][0]) for at in range(1, count)]
    assert evaluate(detect(edges), truth=stars)["onmi"] > 0.95


@pytest.mark.parametrize("bridges", [0, 40], ids=["apart", "connected"])
def test_weights_part_groups_that_the_bare_links_join(bridges):
    rng = np.random.default_rng(0)
    rows = [
        (u, v, rng.integers(60, 200) if u // 9 == v // 9 else rng.integers(3, 10))
        for first in range(0, 270, 27)
        for u, v in clique(range(first, first + 27))
        if u // 9 == v // 9 or rng.random() < 0.8
    ]
    rows += [(u, (u + 27) % 270, 4) for u in rng.choice(270, bridges, replace=False)]
    found = detect(np.array(rows), weight_column="3")
    assert evaluate(found, truth=np.arange(270).reshape(30, 9).tolist())["onmi"] > 0.95
