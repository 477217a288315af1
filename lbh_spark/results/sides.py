"""The columns that give each node of a bipartite graph its side and its own id again."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.core.buffers import strings_of, to_arrow
from lbh_spark.core.ids import ids_of
from lbh_spark.regions.network import Network
from lbh_spark.rows.naming import SIDES
from lbh_spark.rows.numbers import integers_of


class Sides(NamedTuple):
    """The sources are the first nodes, since their names sort first."""

    sources: pa.Array
    targets: pa.Array
    ids: pa.Array  # of both, as text if their types differ

    @classmethod
    def of(cls, network: Network) -> "Sides":
        from pyarrow import compute

        count = compute.starts_with(network.names, SIDES[0]).true_count
        bare = compute.utf8_slice_codeunits(network.names, len(SIDES[0]))

        def typed(names: pa.Array, end: int) -> pa.Array:
            if kinds := network.kinds_of(end):
                return ids_of(names, kinds)
            numbers, canonical = integers_of(names)
            return to_arrow(numbers) if canonical.all() else names

        sources, targets = typed(bare[:count], 0), typed(bare[count:], 1)
        alike = sources.type == targets.type
        return cls(sources, targets, pa.concat_arrays([sources, targets]) if alike else bare)

    def of_nodes(self, nodes: np.ndarray) -> dict[str, pa.Array]:
        second = nodes >= len(self.sources)
        sides = strings_of([side.removesuffix(":") for side in SIDES])
        columns = {"side": sides.take(to_arrow(second.view("u1"))), "id": self.ids.take(nodes)}
        if self.sources.type != self.targets.type:
            columns["source_id"] = self.sources.take(pa.array(nodes, mask=second))
            columns["target_id"] = self.targets.take(
                pa.array(nodes - len(self.sources), mask=~second)
            )
        return columns

    def of_ends(self) -> list[pa.Array]:
        """Each node's id as a source and as a target. One of the two is null."""
        sources, targets = self.sources, self.targets
        return [
            pa.concat_arrays([sources, pa.nulls(len(targets), sources.type)]),
            pa.concat_arrays([pa.nulls(len(sources), targets.type), targets]),
        ]
