"""Questions to a finished result: why a node is where it is, and where new nodes would go."""

from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute

from lbh_spark.errors import InputError
from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import NO_WEIGHTS
from lbh_spark.graph.ids import find_names
from lbh_spark.graph.indexed_result import list_titles
from lbh_spark.graph.network import Network
from lbh_spark.interpretation.bridges import Background, compare_with_chance
from lbh_spark.interpretation.explanation import (
    Explanation,
    Outsider,
    Relation,
    explain_exclusion,
    explain_membership,
)
from lbh_spark.interpretation.placement import FittedModel, place_nodes
from lbh_spark.io.read.nodes.matching import find_nodes
from lbh_spark.io.results.lazy_tables import Tables
from lbh_spark.runtime.arrow import to_arrow, to_string_array
from lbh_spark.runtime.kernels.arrays import gather_segments


class Queries:
    """It holds the memberships. The links are only ever read a part at a time."""

    def __init__(self, tables: Tables, run: dict[str, Any]) -> None:
        self._tables, self._run = tables, run
        memberships, self._communities = map(tables.with_names, ("memberships", "communities"))
        self._ids = self._communities["community"].to_numpy()
        self._names = memberships["node"].unique().sort()
        nodes = find_names(memberships["node"].combine_chunks(), self._names)
        rows = compute.index_in(memberships["community"], value_set=to_arrow(self._ids)).to_numpy()
        # A last node with no community stands for all that have none.
        self._cover = Cover.from_pairs(len(self._names) + 1, nodes, rows)
        self._memberships = memberships.take(to_arrow(np.lexsort((rows, nodes))))

    def find_node(self, text: str) -> int | str:
        """Return the node with this id, or else with this name. KeyError if there is not one."""
        wanted = to_string_array([text])
        if (number := find_nodes(wanted, self._names)[0]) >= 0:
            return self._names[number].as_py()
        if self._mark_known(wanted)[0]:
            return text
        found = self._select_nodes(self._run.get("name_column"), text)["node"].to_pylist()
        if len(found) > 1:
            raise KeyError(f"{len(found):,} nodes are called {text!r}; give an id: {found[:10]}")
        if not found:
            raise KeyError(f"{text!r} is neither the id nor the name of a node")
        return found[0]

    def explain(self, node: int | str) -> Explanation:
        names = pa.concat_arrays([to_string_array([str(node)]), *self._list_neighbours(node)])
        cover, slots = self._select(names)
        degree, own = len(names) - 1, cover.communities[: cover.offsets[1]]
        held = self._memberships.take(to_arrow(slots[: len(own)])).to_pylist()
        reasons = {
            community: explain_membership(row["belonging"], row["confidence"])
            for community, row in zip(own.tolist(), held, strict=True)
        }
        main = own[np.argsort([-row["belonging"] for row in held], kind="stable")]
        star = Adjacency.from_lists(
            np.array([0, degree]), np.arange(1, degree + 1, dtype=np.int32), NO_WEIGHTS
        )
        first, null = np.append(main, np.int32(-1))[:1], self._background
        tests = compare_with_chance(star, cover, first, null, every=True)
        relations = {}
        for _, row, links, evidence, expected, p_value, member in zip(
            *(column.tolist() for column in tests), strict=True
        ):
            bridge, usual = (
                p_value < null.significance,
                1 - self._communities["conductance"][row].as_py(),
            )
            outsider = Outsider(links, links - evidence, expected, bridge, links / degree, usual)
            reason = reasons.get(row) or explain_exclusion(outsider, self._restriction)
            id, (title,) = int(self._ids[row]), list_titles(self._communities.slice(row), 1)
            relations[row] = Relation(id, title, member, bridge, links, expected, reason)
        ordered = [relations.pop(row) for row in main.tolist()]
        ordered += sorted(relations.values(), key=lambda own: (not own.bridge, -own.links))
        column = self._run.get("name_column")
        name = self._select_nodes("node", str(node))[column].to_pylist() if column else []
        return Explanation(node, next(filter(None, name), str(node)), degree, tuple(ordered))

    def assign(self, network: Network) -> tuple[np.ndarray, list[list[int]]]:
        """Return the nodes of `network` that the graph lacked, and each one's community ids."""
        known, graph = self._mark_known(network.names, linked_only=True), network.graph
        new, old = (np.flatnonzero(marks).astype(np.int32) for marks in (~known, known))
        if len(old) == 0 and len(new) and self._names.type != network.names.type:
            raise InputError(
                f"no edge reaches the graph: the nodes are like {network.names[0].as_py()!r:.80}, "
                "and the graph's are of another type"
            )
        if len(new) == 0 or len(self._ids) == 0:
            return new, [[] for _ in new]
        offsets, slots = gather_segments(graph.offsets, new)
        numbers = np.argsort(np.append(new, old)).astype(np.int32)
        weights = graph.weight[graph.links[slots]] if graph.weighted else NO_WEIGHTS
        if graph.weighted:  # only their proportions at each node count
            means = np.add.reduceat(weights, offsets[:-1]) / np.diff(offsets)
            weights = weights / means.repeat(np.diff(offsets))
        adjacency = Adjacency.from_lists(offsets, numbers[graph.neighbours[slots]], weights)
        cover = self._select(network.names.take(to_arrow(old)))[0]
        placed, shares = place_nodes(adjacency, cover, self._model)
        ids = self._ids[placed.communities[np.lexsort((-shares, placed.nodes))]]
        return new, [own.tolist() for own in np.split(ids, placed.offsets[1:-1])]

    @cached_property
    def _background(self) -> Background:
        links, conductance, sizes = (
            self._communities[name].to_numpy() for name in ("links", "conductance", "size")
        )
        total = 2.0 * self._run["edges"]
        volumes = np.round(2 * links / np.maximum(1 - conductance, 1e-12))
        # With no link inside, a community's row does not tell.
        volumes = np.where(links > 0, volumes, sizes * total / self._run["nodes"])
        return Background.of(volumes, self._run, self._run["edges"])

    @cached_property
    def _model(self) -> FittedModel:
        return FittedModel.of(
            self._cover, self._memberships["belonging"].to_numpy(), self._background
        )

    @cached_property
    def _restriction(self) -> str | None:
        parameters = self._run["parameters"]
        if parameters.get("method") == "blackhole":
            return "--method blackhole, which allows one community"
        if parameters.get("overlap") == 0:
            return "--overlap 0, which allows one community"
        return None

    def _select(self, names: pa.Array) -> tuple[Cover, np.ndarray]:
        """Return the cover of these nodes, and the row of each of its memberships."""
        numbers = find_nodes(names, self._names)
        return self._cover.select_with_slots(np.where(numbers < 0, len(self._names), numbers))

    def _select_nodes(self, column: str | None, text: str) -> pa.Table:
        if column is None:
            return pa.table({"node": self._names[:0]})
        nodes = self._tables.with_names("nodes")
        return nodes.filter(compute.equal(nodes[column].cast(pa.large_string()), text))

    def _list_neighbours(self, node: int | str) -> list[pa.Array]:
        found = []
        for links in self._tables.parts_with_names("links"):
            for near, far in (("src", "dst"), ("dst", "src")):
                own = find_nodes(links[near].combine_chunks(), to_string_array([str(node)])) >= 0
                found += links[far].take(to_arrow(np.flatnonzero(own))).cast("large_string").chunks
        return found

    def _mark_known(self, names: pa.Array, linked_only: bool = False) -> np.ndarray:
        known = find_nodes(names, self._names) >= 0
        if known.all():
            return known
        tables = {"links": ["src", "dst"]} if len(self._names) < self._run["nodes"] else {}
        if "isolated" in self._tables and not linked_only:
            tables["isolated"] = ["node"]
        for table, columns in tables.items():
            for part in self._tables.parts_with_names(table):
                for column in columns:
                    known |= find_nodes(names, part[column].unique().sort()) >= 0
        return known
