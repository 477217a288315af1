"""The tables that say what a result means: profiles, titles and bridges."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.detection import Summaries
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.regions.arguments import own_part, with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.interpretation.attributes import Attributes
from lbh_spark.interpretation.bridges import Background, LinkTests, find_bridges
from lbh_spark.interpretation.profiles import Profiles
from lbh_spark.interpretation.titles import Describer
from lbh_spark.io.results.columns import list_column, look_up, null_if_negative
from lbh_spark.io.results.lazy_tables import PartitionedTable
from lbh_spark.runtime.arrow import to_arrow, to_string_array, with_nulls
from lbh_spark.runtime.engine import Engine

if TYPE_CHECKING:
    from lbh_spark.io.read.nodes.table import NodeTable


class Reported(NamedTuple):
    """The reported communities, and the nodes in the order of their names."""

    cover: Cover
    belonging: np.ndarray
    summaries: Summaries
    ids: np.ndarray  # of the communities
    labels: list[str | None] | None
    names: pa.Array
    node_ids: pa.Array
    degrees: np.ndarray


def describe_communities(
    communities: pa.Table, reported: Reported, nodes: "NodeTable | None", engine: Engine
) -> dict[str, pa.Table]:
    """Return `communities` with titles, and with a table of nodes also `nodes` and `profiles`."""
    attributes = Attributes()
    if nodes:
        attributes = Attributes.of(nodes.table, nodes.nodes, len(reported.names), nodes.name_column)
    describer = Describer(reported.names, reported.degrees, attributes, engine)
    found = describer.describe(reported.cover, reported.summaries.inside, reported.labels)
    distinctive = list_column(found.offsets, reported.node_ids.take(to_arrow(found.distinctive)))
    communities = communities.append_column("title", to_string_array(found.titles))
    tables = {"communities": communities.append_column("distinctive", distinctive)}
    if nodes is None:
        return tables
    profiles = _profiles_table(found.profiles, attributes, reported.ids)
    return tables | {"nodes": nodes.table, "profiles": profiles}


def _profiles_table(profiles: Profiles, attributes: Attributes, ids: np.ndarray) -> pa.Table:
    texts = [own.texts for own in attributes.categories]
    firsts = np.cumsum([0, *map(len, texts), *[0] * len(attributes.quantities)])
    averaged = profiles.values < 0
    values = null_if_negative(np.where(averaged, -1, firsts[profiles.columns] + profiles.values))
    lifts = profiles.own / np.where(averaged, 1, profiles.overall)
    columns = {
        "community": to_arrow(ids[profiles.communities]),
        "column": to_string_array(attributes.titles).take(to_arrow(profiles.columns)),
        "value": pa.concat_arrays([to_string_array([]), *texts]).take(values),
        "nodes": to_arrow(profiles.nodes),
        "share": with_nulls(to_arrow(profiles.own), averaged),
        "lift": with_nulls(to_arrow(lifts), averaged),
        "mean": with_nulls(to_arrow(profiles.own), ~averaged),
        "overall_mean": with_nulls(to_arrow(profiles.overall), ~averaged),
        "p_value": _round_chances(profiles.p_values),
    }
    return pa.table(columns)


def tabulate_bridges(
    regions: Regions, reported: Reported, findings: dict[str, Any]
) -> PartitionedTable:
    """Return the table of bridges, which each region's task builds for its own nodes."""
    cover, order = reported.cover, regions.order
    strongest, main = cover.keep_strongest(reported.belonging), np.full(len(order), -1, np.int32)
    main[strongest.nodes] = strongest.communities
    parts = regions.parts(
        _list_bridges,
        cover=with_halo(cover.select_nodes(order)),
        main=own_part(main[order]),
        names=own_part(reported.node_ids.take(to_arrow(order))),
        null=Background.of(reported.summaries.volumes, findings, regions.link_count),
        ids=reported.ids,
    )
    none = LinkTests(*(np.empty(0, kind) for kind in (*[np.int32] * 4, float, float, bool)))
    return PartitionedTable(parts, _bridge_rows(none, main, reported.node_ids, reported.ids).schema)


def _list_bridges(
    region: Region,
    cover: Cover,
    main: np.ndarray,
    names: pa.Array,
    null: Background,
    ids: np.ndarray,
) -> pa.Table:
    return _bridge_rows(find_bridges(region.adjacency, cover, main, null), main, names, ids)


def _bridge_rows(
    bridges: LinkTests, main: np.ndarray, names: pa.Array, ids: np.ndarray
) -> pa.Table:
    columns = {
        "node": names.take(to_arrow(bridges.nodes)),
        "community": to_arrow(ids[bridges.communities]),
        "links": to_arrow(bridges.links),
        "expected": to_arrow(bridges.expected),
        "p_value": _round_chances(bridges.p_values),
        "member": to_arrow(bridges.members.view(np.uint8)).cast(pa.bool_()),
        "main_community": null_if_negative(look_up(ids, main[bridges.nodes])),
    }
    return pa.table(columns)


def _round_chances(chances: np.ndarray) -> pa.Array:
    """Keep three digits or so. The last ones would differ between maths libraries."""
    fractions, exponents = np.frexp(chances)
    return to_arrow(np.ldexp(np.round(fractions * 2048) / 2048, exponents))
