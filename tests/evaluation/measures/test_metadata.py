import math
from itertools import combinations
from statistics import mean

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import mutual_info_score

from lbh_spark import evaluate
from tests.support import clique

NODES = range(10)
node = st.sampled_from(NODES)


@given(
    st.lists(st.frozensets(node, min_size=3), max_size=5, unique=True),
    st.dictionaries(node, st.frozensets(st.sampled_from("abcd"), min_size=1), min_size=1),
)
def test_scores_match_the_definitions(cover, tags):
    def similarity(groups):
        pairs = [(tags[u], tags[v]) for group in groups for u, v in combinations(group, 2)]
        return mean([len(a & b) / math.sqrt(len(a) * len(b)) for a, b in pairs] or [math.nan])

    counts = [sum(node in c for c in cover) for node in NODES]
    nats = mutual_info_score([counts[node] for node in tags], list(map(len, tags.values())))
    expected = {
        "community_quality": similarity(c & set(tags) for c in cover)
        / (similarity([tags]) or math.nan),
        "overlap_quality": nats / math.log(2),
        "community_coverage": mean(count > 1 for count in counts),
        "overlap_coverage": mean(counts),
    }
    scores = evaluate(cover, graph=clique(NODES), metadata=tags)
    assert {name: scores[name] for name in expected} == pytest.approx(
        expected, nan_ok=True, abs=1e-9
    )


def test_without_a_graph_the_nodes_are_those_named():
    scores = evaluate([[1, 2, 3]], metadata={1: "red", 2: "red", 3: None, 4: "blue"})
    assert scores["overlap_coverage"] == 3 / 4
    assert scores["community_quality"] == pytest.approx(3)
