"""What one round learns of a graph's triangles, whatever its communities."""

from typing import Any, NamedTuple

import numpy as np

from lbh_spark.core.dealing import Saved, Seen
from lbh_spark.core.region import Region, Regions
from lbh_spark.model.triangles import ASKED, Wedges, triangles_of, wedges_of


class Survey(NamedTuple):
    """The first two stay with the regions."""

    degrees: Any  # of the nodes that each sees
    triangles: Any  # at its own
    wedges: Wedges


def survey_of(regions: Regions) -> Survey:
    return regions.once(_survey)


def _survey(regions: Regions) -> Survey:
    degrees, triangles, wedges = regions.step(_surveyed, -(-ASKED // regions.count))
    return Survey(degrees, triangles, Wedges(*map(np.concatenate, zip(*wedges, strict=True))))


def _surveyed(region: Region, asked: int) -> tuple[Seen, Saved, Wedges]:
    evidence, wedges = region.evidence, wedges_of(region.evidence, asked)
    return (
        Seen(evidence.degrees.astype(np.float32)),
        Saved(triangles_of(evidence, len(region.halo))),
        wedges._replace(nodes=region.nodes[wedges.nodes]),
    )
