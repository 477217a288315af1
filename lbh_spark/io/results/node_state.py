"""`_nodes/`: what the next run's `--previous` needs to know of each node, besides the tables."""

import numpy as np
import pyarrow as pa

from lbh_spark.detection import Detection, Previous
from lbh_spark.graph.memberships.link_labels import LinkLabels
from lbh_spark.graph.network import Network
from lbh_spark.io.results.signatures import CHECKSUM, SKETCH
from lbh_spark.io.results.tables import position_columns
from lbh_spark.runtime.arrow import to_arrow

NODE_STATE = "_nodes"


def build_node_state(
    network: Network, signatures: np.ndarray, found: Detection, previous: Previous | None
) -> pa.Table:
    """Return a row for each node.

    `changed` counts the node's links that changed since the last full search. A graph in regions
    also has `rank`, the node's place in their order, and a position.
    """
    changed = np.zeros(len(signatures), np.float32)
    if previous and found.updated:
        changed = previous.changed
    columns = {
        "node": network.names,
        "checksum": to_arrow(signatures[:, CHECKSUM]),
        "sketch": to_arrow(signatures[:, SKETCH]),
        "changed": to_arrow(changed),
    }
    if isinstance(found.links, LinkLabels):
        columns["rank"] = to_arrow(found.links.regions.places)
        columns |= position_columns(found.links.places)
    return pa.table(columns)
