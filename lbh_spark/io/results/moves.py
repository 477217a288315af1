"""The table of the nodes that joined or left a community since the previous run."""

import numpy as np
import pyarrow as pa

from lbh_spark.detection import Previous
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.ids import spell_ids
from lbh_spark.graph.network import Network
from lbh_spark.runtime.arrow import strings_to_buffers, to_arrow, to_string_array


def list_moves(network: Network, cover: Cover, ids: np.ndarray, previous: Previous) -> pa.Table:
    """Return a row for each membership that began or ended, by node. Nodes that have left the graph
    come last."""
    before, after = previous.cover.relabel(previous.ids), cover.relabel(ids)
    left, joined = (
        own.keep(other.find(own.nodes, own.communities) < 0)
        for own, other in ((before, after), (after, before))
    )
    nodes, departed = np.append(left.nodes, joined.nodes), previous.departed
    order = np.argsort(nodes, kind="stable")
    communities = np.append(left.communities, joined.communities)[order]
    joining = np.append(order >= len(left.communities), np.zeros(len(departed.names), bool))
    names = network.ids.take(to_arrow(nodes[order]))
    if len(departed.names):
        both = [network.names.take(to_arrow(nodes[order])), departed.names]
        alike = both[0].type == both[1].type
        names = network.to_ids(pa.concat_arrays(both if alike else list(map(spell_ids, both))))
    columns = {
        "node": names,
        "change": to_string_array(("left", "joined")).take(to_arrow(joining.astype(np.int32))),
        "community": to_arrow(np.append(communities, previous.ids[departed.communities])),
    }
    return pa.table(columns)


def count_moves(moves: pa.Table) -> dict[str, int]:
    lengths = np.diff(strings_to_buffers(moves["change"].combine_chunks())[1])
    joined = int((lengths == len("joined")).sum())
    return {"joined": joined, "left": len(moves) - joined}
