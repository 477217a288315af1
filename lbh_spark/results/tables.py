"""A detection as Arrow tables, in the user's own node names."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.core.arrays import group_by
from lbh_spark.core.buffers import to_arrow
from lbh_spark.core.cover import Cover
from lbh_spark.core.detection import Detection, Level, Links, Profiles
from lbh_spark.core.tasks import Engine, Parts
from lbh_spark.core.threads import meanwhile
from lbh_spark.quality.profiles import profiles_of
from lbh_spark.regions.network import Network
from lbh_spark.results.sides import Sides

_MEMBERSHIPS_IN_A_PART = 1 << 20


class Parted(NamedTuple):
    """A table that tasks make a part at a time."""

    parts: Parts
    schema: pa.Schema

    def whole(self) -> pa.Table:
        return pa.concat_tables(self.parts.collected())


def tables_of(network: Network, found: Detection, ids: np.ndarray) -> dict[str, pa.Table | Parted]:
    """Community c is called `ids[c]`."""
    names, sides = network.ids, Sides.of(network) if network.two_sided else None
    profiles = found.profiles or profiles_of(network.graph, found.cover)
    ends = [names, *(sides.of_ends() if sides else ())]
    links, memberships = meanwhile(
        lambda: _links_table(network, found, ids, ends),
        lambda: memberships_table(names, found, ids, sides),
    )
    tables: dict[str, pa.Table | Parted] = {"memberships": memberships}
    if network.isolated and network.isolated.total:
        tables["isolated"] = pa.table({"node": network.typed(network.isolated.names)})
    levels, tables["links"] = _levels(found, ids), links
    if isinstance(links, Parted):
        by_level = Parts(links.parts.engine.driver, levels, _level_rows, names)
        empty = Level(Cover.of_labels(ids[:0]), ids[:0], ids[:0])
        tables["hierarchy"] = Parted(by_level, _level_rows((0, empty, ids[:0], ids), names).schema)
    else:
        tables["hierarchy"] = pa.concat_tables([_level_rows(level, names) for level in levels])
    communities = communities_table(profiles, names, ids, found.stability)
    if found.labels is not None:
        communities = communities.append_column("label", pa.array(found.labels, pa.large_string()))
    return tables | {"communities": communities}


def _links_table(
    network: Network, found: Detection, ids: np.ndarray, ends: list[pa.Array]
) -> pa.Table | Parted:
    if isinstance(found.links, np.ndarray):
        graph, communities = network.graph, np.append(ids, np.int32(-1))[found.links]
        return _link_rows((Links(graph.src, graph.dst, communities, found.positions), ends))
    nowhere = np.empty((0, found.dimensions), np.float32) if found.dimensions else None
    schema = _link_rows((Links(ids[:0], ids[:0], ids[:0], nowhere), ends)).schema
    return Parted(found.links.parts(ids, ends).then(_link_rows, None), schema)


def in_parts(table: pa.Table, engine: Engine) -> Parted:
    starts = range(0, max(len(table), 1), _MEMBERSHIPS_IN_A_PART)
    return Parted(Parts(engine, starts, _rows_from, table), table.schema)


def _rows_from(start: int, table: pa.Table) -> pa.Table:
    return table.slice(start, _MEMBERSHIPS_IN_A_PART)


def axis_names(dimensions: int) -> list[str]:
    return [*"xyz", *(f"x{axis + 1}" for axis in range(3, dimensions))][:dimensions]


def memberships_table(
    names: pa.Array, found: Detection, ids: np.ndarray, sides: Sides | None
) -> pa.Table:
    """In the fixed order of communities, then by node."""
    order = group_by(found.cover.communities, len(ids))[1]
    nodes = found.cover.nodes[order]
    columns = {
        "node": names.take(to_arrow(nodes)),
        "community": to_arrow(ids[found.cover.communities[order]]),
        "belonging": to_arrow(found.belonging[order]),
        "confidence": measured(found.confidence, len(order)).take(to_arrow(order)),
    }
    return pa.table(columns | (sides.of_nodes(nodes) if sides else {}))


def communities_table(
    profiles: Profiles, names: pa.Array, ids: np.ndarray, stability: np.ndarray | None
) -> pa.Table:
    central = names.take(to_arrow(profiles.central))
    columns = {
        "community": to_arrow(ids),
        "size": to_arrow(profiles.sizes),
        "links": to_arrow(profiles.links),
        "conductance": to_arrow(profiles.conductance),
        "stability": measured(stability, len(ids)),
        "central": _lists(profiles.central_offsets, central),
    }
    return pa.table(columns)


def measured(shares: np.ndarray | None, count: int) -> pa.Array:
    """Nulls if they were not measured."""
    return pa.nulls(count, pa.float64()) if shares is None else to_arrow(shares.round(3))


def _link_rows(part: tuple[Links, list[pa.Array]], _: None = None) -> pa.Table:
    links, (names, *sides) = part
    src, dst = to_arrow(links.src), to_arrow(links.dst)
    columns = {
        "src": names.take(src),
        "dst": names.take(dst),
        "community": null_if_negative(links.communities),
    }
    if links.positions is not None:
        axes = axis_names(links.positions.shape[1])
        columns |= zip(axes, map(to_arrow, links.positions.T), strict=True)
    if sides:
        columns |= {"source_id": sides[0].take(src), "target_id": sides[1].take(dst)}
    return pa.table(columns)


_Numbered = tuple[int, Level, np.ndarray, np.ndarray]


def _levels(found: Detection, ids: np.ndarray) -> list[_Numbered]:
    """Each with its number, its ids and those of the level above. Without a hierarchy, one level.

    The reported level has the `ids`. The others number their communities from 0.
    """
    numbers = np.arange(len(ids), dtype=np.int32)
    flat = Level(found.cover, numbers, np.full_like(numbers, -1))
    levels, above = [], np.empty(0, np.int32)
    for number, level in enumerate(found.levels or (flat,)):
        own = ids if number == found.level else np.arange(len(level.parents), dtype=np.int32)
        levels.append((number, level, own, above))
        above = own
    return levels


def _level_rows(numbered: _Numbered, names: pa.Array) -> pa.Table:
    number, level, own, above = numbered
    (offsets, nodes), parents = level.cover.members(), level.parents
    columns = {
        "level": to_arrow(np.full(len(parents), number, np.int32)),
        "community": to_arrow(own),
        "parent": _named(parents, above),
        "size": to_arrow(np.diff(offsets)),
        "members": _lists(offsets, names.take(to_arrow(nodes))),
    }
    return pa.table(columns)


def _lists(offsets: np.ndarray, values: pa.Array) -> pa.Array:
    """Under Parquet's name for an item, so that a table that was read is written back the same."""
    kind = pa.large_list(pa.field("element", values.type))
    return pa.LargeListArray.from_arrays(to_arrow(offsets), values, type=kind)


def _named(labels: np.ndarray, ids: np.ndarray) -> pa.Array:
    return null_if_negative(np.append(ids, np.int32(-1))[labels])


def null_if_negative(labels: np.ndarray) -> pa.Array:
    validity = pa.py_buffer(np.packbits(labels >= 0, bitorder="little"))
    values = to_arrow(labels)
    return pa.Array.from_buffers(values.type, len(values), [validity, values.buffers()[1]])
