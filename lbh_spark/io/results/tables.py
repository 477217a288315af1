"""A detection as Arrow tables, in the user's own node names."""

from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pyarrow as pa

from lbh_spark.detection import Detection, Summaries
from lbh_spark.evaluation.measures.summaries import summarise_communities
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.levels import Level
from lbh_spark.graph.memberships.link_labels import Links
from lbh_spark.graph.network import Network
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.io.results.columns import list_column, look_up, null_if_negative
from lbh_spark.io.results.interpreting import Reported, describe_communities, tabulate_bridges
from lbh_spark.io.results.lazy_tables import PartitionedTable
from lbh_spark.io.results.sides import Sides
from lbh_spark.runtime.arrow import to_arrow
from lbh_spark.runtime.engine import Engine, Parts
from lbh_spark.runtime.kernels.arrays import group_by
from lbh_spark.runtime.local import LocalEngine, run_concurrently

if TYPE_CHECKING:
    from lbh_spark.io.read.nodes.table import NodeTable

_MEMBERSHIPS_IN_A_PART = 1 << 20

_Table: TypeAlias = pa.Table | PartitionedTable


def build_tables(
    network: Network, found: Detection, ids: np.ndarray, nodes: "NodeTable | None", engine: Engine
) -> dict[str, pa.Table | PartitionedTable]:
    """Build every table of a detection. Community c gets the id `ids[c]`."""
    names, sides = network.ids, Sides.of(network) if network.two_sided else None
    summaries = found.summaries or summarise_communities(network.graph, found.cover)
    ends = [names, *(sides.end_ids() if sides else ())]
    communities = communities_table(summaries, names, ids, found.stability)
    if found.labels is not None:
        communities = communities.append_column("label", pa.array(found.labels, pa.large_string()))
    reported = Reported(
        found.cover,
        found.belonging,
        summaries,
        ids,
        found.labels,
        network.names,
        names,
        network.degrees,
    )

    def tabulate_links() -> tuple[_Table, _Table]:
        return _links_table(network, found, ids, ends), _bridges_table(network, found, reported)

    def tabulate_members() -> tuple[pa.Table, dict[str, pa.Table]]:
        described = describe_communities(communities, reported, nodes, engine)
        return memberships_table(names, found, ids, sides), described

    (links, bridges), (memberships, described) = run_concurrently(tabulate_links, tabulate_members)
    tables: dict[str, pa.Table | PartitionedTable] = {"memberships": memberships}
    if network.isolated and network.isolated.total:
        tables["isolated"] = pa.table({"node": network.to_ids(network.isolated.names)})
    tables["links"] = links
    levels = _number_levels(found, ids)
    if isinstance(links, PartitionedTable):
        by_level = Parts(links.parts.engine.driver, levels, partial(_level_rows, names=names))
        empty = Level(Cover.of_labels(ids[:0]))
        tables["hierarchy"] = PartitionedTable(
            by_level, _level_rows((0, empty, ids[:0], ids), names).schema
        )
    else:
        tables["hierarchy"] = pa.concat_tables([_level_rows(level, names) for level in levels])
    return tables | {"bridges": bridges} | described


def _bridges_table(
    network: Network, found: Detection, reported: Reported
) -> pa.Table | PartitionedTable:
    findings = {
        "neutral_links": found.neutral_links,
        "better_than_chance": found.better_than_chance,
    }
    if isinstance(found.links, np.ndarray):
        return tabulate_bridges(
            Regions.whole(network.graph, LocalEngine()), reported, findings
        ).collect()
    return tabulate_bridges(found.links.regions, reported, findings)


def _links_table(
    network: Network, found: Detection, ids: np.ndarray, ends: list[pa.Array]
) -> pa.Table | PartitionedTable:
    if isinstance(found.links, np.ndarray):
        graph, communities = network.graph, look_up(ids, found.links)
        return _link_rows((Links(graph.src, graph.dst, communities, found.positions), ends))
    no_positions = np.empty((0, found.dimensions), np.float32) if found.dimensions else None
    schema = _link_rows((Links(ids[:0], ids[:0], ids[:0], no_positions), ends)).schema
    return PartitionedTable(found.links.parts(ids, ends).then(_link_rows), schema)


def split_table(table: pa.Table, engine: Engine) -> PartitionedTable:
    starts = range(0, max(len(table), 1), _MEMBERSHIPS_IN_A_PART)
    return PartitionedTable(Parts(engine, starts, partial(_slice_part, table=table)), table.schema)


def _slice_part(start: int, table: pa.Table) -> pa.Table:
    return table.slice(start, _MEMBERSHIPS_IN_A_PART)


def _axis_names(dimensions: int) -> list[str]:
    return [*"xyz", *(f"x{axis + 1}" for axis in range(3, dimensions))][:dimensions]


def position_columns(positions: np.ndarray | None) -> dict[str, pa.Array]:
    if positions is None:
        return {}
    return dict(zip(_axis_names(positions.shape[1]), map(to_arrow, positions.T), strict=True))


def axis_columns(links: pa.Table) -> list[str]:
    return [axis for axis in _axis_names(links.num_columns) if axis in links.column_names]


def memberships_table(
    names: pa.Array, found: Detection, ids: np.ndarray, sides: Sides | None
) -> pa.Table:
    """Return a row for each membership, sorted by community number and then by node."""
    order = group_by(found.cover.communities, len(ids))[1]
    nodes = found.cover.nodes[order]
    columns = {
        "node": names.take(to_arrow(nodes)),
        "community": to_arrow(ids[found.cover.communities[order]]),
        "belonging": to_arrow(found.belonging[order]),
        "confidence": shares_column(found.confidence, len(order)).take(to_arrow(order)),
    }
    return pa.table(columns | (sides.node_columns(nodes) if sides else {}))


def communities_table(
    summaries: Summaries, names: pa.Array, ids: np.ndarray, stability: np.ndarray | None
) -> pa.Table:
    central = names.take(to_arrow(summaries.central))
    columns = {
        "community": to_arrow(ids),
        "size": to_arrow(summaries.sizes),
        "links": to_arrow(summaries.links),
        "conductance": to_arrow(summaries.conductance),
        "stability": shares_column(stability, len(ids)),
        "central": list_column(summaries.central_offsets, central),
    }
    return pa.table(columns)


def shares_column(shares: np.ndarray | None, count: int) -> pa.Array:
    """Return the shares to three decimals, or `count` nulls if they were not measured."""
    return pa.nulls(count, pa.float64()) if shares is None else to_arrow(shares.round(3))


def _link_rows(part: tuple[Links, list[pa.Array]]) -> pa.Table:
    links, (names, *sides) = part
    src, dst = to_arrow(links.src), to_arrow(links.dst)
    columns = {
        "src": names.take(src),
        "dst": names.take(dst),
        "community": null_if_negative(links.communities),
    }
    columns |= position_columns(links.positions)
    if sides:
        columns |= {"source_id": sides[0].take(src), "target_id": sides[1].take(dst)}
    return pa.table(columns)


_NumberedLevel = tuple[int, Level, np.ndarray, np.ndarray]


def _number_levels(found: Detection, ids: np.ndarray) -> list[_NumberedLevel]:
    """Return each level with its number, its ids and the ids of the level above.

    The reported level uses `ids`, and the others count from 0. A flat result has one level.
    """
    flat = Level(found.cover, parents=np.full(len(ids), -1, np.int32))
    levels, above = [], np.empty(0, np.int32)
    for number, level in enumerate(found.levels or (flat,)):
        level_ids = ids if number == found.level else np.arange(len(level.parents), dtype=np.int32)
        levels.append((number, level, level_ids, above))
        above = level_ids
    return levels


def _level_rows(numbered: _NumberedLevel, names: pa.Array) -> pa.Table:
    number, level, level_ids, above = numbered
    (offsets, nodes), parents = level.cover.members(), level.parents
    columns = {
        "level": to_arrow(np.full(len(parents), number, np.int32)),
        "community": to_arrow(level_ids),
        "parent": null_if_negative(look_up(above, parents)),
        "size": to_arrow(np.diff(offsets)),
        "members": list_column(offsets, names.take(to_arrow(nodes))),
    }
    return pa.table(columns)
