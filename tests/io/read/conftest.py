import pytest

from lbh_spark.config.reading import ReadOptions
from lbh_spark.io.read import read_network


@pytest.fixture
def read(tmp_path):
    """Read a source. Text or bytes are first saved as `edges.txt`."""

    def read(source, spark=None, name="edges.txt", **options):
        if isinstance(source, str | bytes):
            path = tmp_path / name
            path.write_bytes(source.encode() if isinstance(source, str) else source)
            source = path
        return read_network(source, ReadOptions(**options), spark)

    return read


@pytest.fixture
def pairs():
    """A Network's edges by name, in the Graph's order."""

    def pairs(network):
        names, graph = network.names.to_pylist(), network.graph
        return [(names[u], names[v]) for u, v in zip(graph.src, graph.dst, strict=True)]

    return pairs
