"""The columns that give each node of a bipartite graph its side and its original id."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.graph.ids import names_to_ids
from lbh_spark.graph.network import Network
from lbh_spark.io.read.rows.names import SIDES
from lbh_spark.io.read.rows.numbers import parse_integers
from lbh_spark.runtime.arrow import to_arrow, to_string_array


class Sides(NamedTuple):
    """The ids on each side. Sources have the lowest node numbers, since their names sort first."""

    sources: pa.Array
    targets: pa.Array
    ids: pa.Array  # of both sides, as text if their types differ

    @classmethod
    def of(cls, network: Network) -> "Sides":
        from pyarrow import compute

        count = compute.starts_with(network.names, SIDES[0]).true_count
        unprefixed = compute.utf8_slice_codeunits(network.names, len(SIDES[0]))

        def restore(names: pa.Array, end: int) -> pa.Array:
            if kinds := network.kinds_of(end):
                return names_to_ids(names, kinds)
            numbers, canonical = parse_integers(names)
            return to_arrow(numbers) if canonical.all() else names

        sources, targets = restore(unprefixed[:count], 0), restore(unprefixed[count:], 1)
        alike = sources.type == targets.type
        return cls(sources, targets, pa.concat_arrays([sources, targets]) if alike else unprefixed)

    def node_columns(self, nodes: np.ndarray) -> dict[str, pa.Array]:
        is_target = nodes >= len(self.sources)
        sides = to_string_array([side.removesuffix(":") for side in SIDES])
        columns = {"side": sides.take(to_arrow(is_target.view("u1"))), "id": self.ids.take(nodes)}
        if self.sources.type != self.targets.type:
            columns["source_id"] = self.sources.take(pa.array(nodes, mask=is_target))
            rows = pa.array(nodes - len(self.sources), mask=~is_target)
            columns["target_id"] = self.targets.take(rows)
        return columns

    def end_ids(self) -> list[pa.Array]:
        """Return each node's id as a source and as a target. One of the two is null."""
        sources, targets = self.sources, self.targets
        return [
            pa.concat_arrays([sources, pa.nulls(len(targets), sources.type)]),
            pa.concat_arrays([pa.nulls(len(sources), targets.type), targets]),
        ]
