"""A run's tables: from a search, from an update, or copied from the previous run."""

from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.config import Config
from lbh_spark.config.method import MethodOptions
from lbh_spark.detection import Previous
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.network import Network
from lbh_spark.io.results.changes import Identities, assign_ids, stamp_rows
from lbh_spark.io.results.lazy_tables import PartitionedTable, StoredTable, Tables
from lbh_spark.io.results.moves import count_moves, list_moves
from lbh_spark.io.results.node_state import NODE_STATE, build_node_state
from lbh_spark.io.results.tables import build_tables
from lbh_spark.pipeline.nightly import update_or_search
from lbh_spark.pipeline.record import Night, list_findings, repeat_findings
from lbh_spark.run import Run

if TYPE_CHECKING:
    from lbh_spark.io.read.nodes.table import NodeTable

NewTables = dict[str, pa.Table | PartitionedTable | StoredTable]


class Answer(NamedTuple):
    cover: Cover
    identities: Identities
    tables: NewTables
    findings: dict[str, Any]  # for `run.json`
    parameters: dict[str, Any]  # as in `Detection`
    afresh: str | None = None  # why `--previous` was not updated


def find_answer(
    network: Network,
    signatures: np.ndarray,
    nodes: "NodeTable | None",
    previous: Previous | None,
    earlier: Tables | None,
    run: Run,
) -> Answer:
    """Find the communities and build their tables. `earlier` are the tables of `previous`."""
    unchanged = previous and previous.same_graph and previous.same_method
    if previous and earlier and unchanged and not run.config.refit:
        return _repeat_answer(earlier, previous, run.config)
    found, afresh = update_or_search(network, previous, run)
    _note_uncovered(found.cover, run)
    identities = assign_ids(found.cover, previous)
    tables: NewTables = dict(build_tables(network, found, identities.ids, nodes, run.engine))
    tables[NODE_STATE] = build_node_state(network, signatures, found, previous)
    findings = list_findings(found, run.previous)
    return Answer(found.cover, identities, tables, findings, found.parameters, afresh)


def add_changes(
    network: Network, answer: Answer, previous: Previous | None, time: datetime, config: Config
) -> tuple[NewTables, Night]:
    """Return all the tables, with `changes` and `moves` if there is a previous run."""
    if previous is None:
        return answer.tables, Night(1, time if config.previous or config.time else None)
    moves = list_moves(network, answer.cover, answer.identities.ids, previous)
    number, added = previous.number + 1, {"changes": answer.identities.changes, "moves": moves}
    tables = answer.tables | {name: stamp_rows(own, number, time) for name, own in added.items()}
    return tables, Night(number, time, answer.afresh, count_moves(moves))


def _note_uncovered(cover: Cover, run: Run) -> None:
    """Count the linked nodes that have no community, unless a limit's note has."""
    lost = int((cover.counts == 0).sum())
    if lost and not any(note.startswith("left out") for note in run.notes):
        run.note(f"left out {lost:,} linked node{'s' * (lost > 1)}: no community holds their links")


def _repeat_answer(earlier: Tables, previous: Previous, config: Config) -> Answer:
    tables: NewTables = {**earlier.sources, "memberships": earlier["memberships"]}
    identities = assign_ids(previous.cover, previous)
    used = previous.parameters(*config.values_of(MethodOptions))
    return Answer(previous.cover, identities, tables, repeat_findings(previous), used)
