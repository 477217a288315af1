"""Results of earlier releases, brought up to the present format as they are loaded."""

import numpy as np
import pyarrow as pa

from lbh_spark.core.indexed import Indexed
from lbh_spark.quality.profiles import profiles_of
from lbh_spark.results.tables import communities_table, measured


def from_format_1(tables: dict[str, pa.Table]) -> dict[str, pa.Table]:
    """It has no `communities`, and it measured neither confidence nor stability."""
    memberships, indexed = tables["memberships"], Indexed.of(tables)
    ids = memberships["community"].unique()
    cover = indexed.cover_of(memberships["node"], memberships["community"], ids)
    return tables | {
        "memberships": memberships.append_column("confidence", measured(None, len(memberships))),
        "communities": communities_table(
            profiles_of(indexed.graph(), cover), indexed.names, np.asarray(ids), None
        ),
    }
