import numpy as np
import pytest

from lbh_spark.cli import main
from lbh_spark.config.generating import SHAPES


def generate(folder, shape, *flags):
    assert main(["generate", "--output", str(folder), "--shape", shape, *flags]) == 0
    lines = (folder / "communities.txt").read_text().splitlines()
    return np.loadtxt(folder / "edges.txt", int), [set(map(int, own.split())) for own in lines]


@pytest.mark.parametrize("shape", SHAPES)
def test_a_shape_is_a_simple_graph_whose_links_follow_its_communities(tmp_path, monkeypatch, shape):
    monkeypatch.setattr("lbh_spark.evaluation.shapes._BATCH_LINKS", 20_000)
    (edges, communities), wanted = generate(tmp_path / "a", shape, "--nodes", "8000"), SHAPES[shape]
    assert (edges[:, 0] < edges[:, 1]).all() and len(np.unique(edges, axis=0)) == len(edges)
    assert 0.55 < 2 * len(edges) / 8000 / (wanted.mean_degree + wanted.hubs) < 1.02
    assert sum(map(len, communities)) / 8000 == pytest.approx(wanted.memberships, rel=0.1)
    homes = [set() for _ in range(8000)]
    for number, members in enumerate(communities):
        for node in members:
            homes[node].add(number)
    assert np.mean([bool(homes[u] & homes[v]) for u, v in edges.tolist()]) > 0.55


def test_mixed_has_every_size_and_hubs_has_hubs(tmp_path):
    assert {*map(len, generate(tmp_path / "a", "mixed")[1])} == {5, 50, 500, 5000, 50_000}
    degrees = np.bincount(generate(tmp_path / "b", "hubs", "--nodes", "2000")[0].ravel())
    assert (degrees > 900).sum() == 3


def test_the_seed_decides_the_graph(tmp_path):
    first, again, other = (
        generate(tmp_path / name, "youtube", "--nodes", "2000", "--seed", seed)[0]
        for name, seed in zip("abc", "112", strict=True)
    )
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_a_shape_refuses_the_flags_of_lfr(tmp_path, capsys):
    assert (
        main(["generate", "--output", str(tmp_path / "a"), "--shape", "wide", "--mu", "0.1"]) == 2
    )
    assert "--mu is for --shape lfr" in capsys.readouterr().err
