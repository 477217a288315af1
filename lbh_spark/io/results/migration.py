"""Upgrades of earlier releases' results to the present format, applied as they are loaded."""

import numpy as np
import pyarrow as pa

from lbh_spark.evaluation.measures.summaries import summarise_communities
from lbh_spark.graph.indexed_result import IndexedResult
from lbh_spark.io.results.tables import communities_table, shares_column


def upgrade_format_1(tables: dict[str, pa.Table]) -> dict[str, pa.Table]:
    """Add what format 1 lacks: the `communities` table, and null confidence and stability."""
    memberships, indexed = tables["memberships"], IndexedResult.of(tables)
    ids = np.asarray(memberships["community"].unique())
    cover = indexed.reported_cover(ids)[0]
    summaries = summarise_communities(indexed.graph(), cover)
    communities = communities_table(summaries, indexed.names, ids, None)
    memberships = memberships.append_column("confidence", shares_column(None, len(memberships)))
    return tables | {"memberships": memberships, "communities": communities}
