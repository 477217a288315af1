from itertools import product

import matplotlib
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark import detect
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.report.neighbours import find_neighbours
from tests.support import clique, edge_lists


@given(edge_lists(), st.lists(st.sets(st.integers(0, 13), min_size=1), min_size=1, max_size=5))
def test_a_link_between_two_communities_counts_once(edges, groups):
    links = np.unique(np.sort(edges), axis=0)
    pairs = np.array([(node, at) for at, own in enumerate(groups) for node in own])
    found = find_neighbours(Graph.from_links(14, *links.T), Cover.from_pairs(14, *pairs.T), 5, 2)
    for at, own in enumerate(groups):
        between = [
            len({(min(pair), max(pair)) for pair in product(own, other)} & {*map(tuple, links)})
            for other in groups
        ]
        between[at] = 0
        assert found.links[at].tolist() == sorted([*between, 0], reverse=True)[:2]
        assert [[*between, 0][other] for other in found.communities[at]] == [*found.links[at]]


def test_the_map_is_drawn_with_titles_that_stay_text(tmp_path):
    matplotlib.use("Agg")
    names = {node: {"name": f"$\\n{node}^$"} for node in range(11)}
    axes = detect([*clique(range(6)), *clique(range(5, 11))], nodes=names).plot(kind="map")
    assert len(axes.patches) == 2 and axes.texts[0].get_text().startswith("$\\n0^$")
    axes.figure.savefig(tmp_path / "map.png")
