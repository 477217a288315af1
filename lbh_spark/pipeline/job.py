"""One run from start to end: read, detect, write."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa

from lbh_spark.config import Config
from lbh_spark.detection import Known
from lbh_spark.errors import InputError
from lbh_spark.graph.network import Network
from lbh_spark.io.read import read_network, read_on_executors
from lbh_spark.io.read.known import read_known
from lbh_spark.io.read.objects import index_nodes_by_name, materialise_source
from lbh_spark.io.results.folder import Output, claim_output
from lbh_spark.io.results.lazy_tables import PartitionedTable, Tables
from lbh_spark.io.results.loader import open_result
from lbh_spark.io.results.previous_result import align_previous, compute_fingerprints
from lbh_spark.io.results.result import Result, unpack_result
from lbh_spark.io.results.signatures import sign_nodes
from lbh_spark.io.results.writer import write_run, write_tables
from lbh_spark.io.storage import file_uri, locate
from lbh_spark.io.storage.checkpoints import CHECKPOINT_FOLDER, Checkpoints, Place
from lbh_spark.methods import estimate_size
from lbh_spark.pipeline.answer import NewTables, add_changes, find_answer
from lbh_spark.pipeline.describing import read_node_table
from lbh_spark.pipeline.nightly import can_carry_forward, open_previous
from lbh_spark.pipeline.platform import Platform
from lbh_spark.pipeline.record import make_record
from lbh_spark.run import Run
from lbh_spark.runtime.local import LocalEngine
from lbh_spark.runtime.progress import Progress, log
from lbh_spark.runtime.sizing import Estimate

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from lbh_spark.io.read.nodes.table import NodeTable


class Objects(NamedTuple):
    """What a Python caller gave in place of the paths of the same names."""

    known: Any = None
    nodes: Any = None
    previous: Result | None = None


_NO_OBJECTS = Objects()


def run_job(
    source: Any, config: Config, spark: "SparkSession | None", objects: Objects = _NO_OBJECTS
) -> Result:
    """Read, detect and write."""
    earlier = objects.previous
    progress, source, time = Progress(), materialise_source(source), config.read_time()
    with ExitStack() as opened:
        platform = Platform(source, config, spark, progress, opened)
        output = opened.enter_context(claim_output(config, source, platform.spark))
        held = opened.enter_context(ExitStack())
        with progress.stage("read"):
            # First, so that a wrong --previous costs no wait.
            loaded = unpack_result(earlier) if earlier else open_previous(config, platform.spark)
            network, known, described = _read(source, objects, config, platform, held)
            signatures = sign_nodes(network, LocalEngine())
            fingerprints = compute_fingerprints(config, network, known, described)
            previous = loaded and align_previous(loaded, network, signatures, config, fingerprints)
        checkpoints = _open_checkpoints(network, config, output, platform, stored=earlier is None)
        engine = platform.engine(estimate_size(network, config))
        held = opened.enter_context(ExitStack())  # closes before a session that has just started
        if checkpoints:
            held.callback(checkpoints.close)
        carried = previous if previous and can_carry_forward(previous, config) else None
        run = Run(config, engine, progress, checkpoints, known, carried, held)
        answer = find_answer(network, signatures, described, previous, loaded and loaded[0], run)
        tables, night = add_changes(network, answer, previous, time, config)
        used = answer.parameters | {"engine": platform.name}
        record = make_record(source, network, answer.findings, used, answer.identities, night, run)
        record["fingerprints"], record["tables"] = fingerprints, sorted(tables)
        record["ends"] = list(network.headings)
        record["name_column"] = described and described.name_column
        nodes = None if config.bipartite else index_nodes_by_name(source)
        if output is None:
            return Result(_collect_tables(tables), record, nodes)
        _write(output, tables, record, run)
        return Result(_reopen_tables(tables, output, platform), record, nodes)


def _write(output: Output, tables: NewTables, record: dict[str, Any], run: Run) -> None:
    with output.stage() as folder:
        with run.progress.stage("write"):
            write_tables(folder, tables, output.remote_stage)
            if run.checkpoints and not run.config.checkpoint_dir:
                run.checkpoints.copy_into(folder)
        write_run(folder, record)


def _collect_tables(tables: NewTables) -> Tables:
    return Tables(
        {
            name: of.collect() if isinstance(of, PartitionedTable) else of
            for name, of in tables.items()
        }
    )


def _reopen_tables(tables: Mapping[str, Any], output: Output, platform: Platform) -> Tables:
    """Return the tables that the driver holds already, and the rest as they were written."""
    location = output.path if output.remote_stage else file_uri(output.path)
    written = open_result(location, platform.spark)[0]
    written.sources |= {
        name: table for name, table in tables.items() if isinstance(table, pa.Table)
    }
    return written


def plan_job(source: Any, config: Config, show: Callable[[Estimate], None]) -> None:
    """Read the graph and show what it would take. A run that cannot fit is then refused."""
    progress = Progress()
    with ExitStack() as opened:
        platform = Platform(source, config, None, progress, opened)
        with progress.stage("read"):
            open_previous(config, platform.spark)
            network, *_ = _read(source, _NO_OBJECTS, config, platform, opened)
        estimate = estimate_size(network, config)
        show(estimate)
        platform.check(estimate)


def _read(
    source: Any, objects: Objects, config: Config, platform: Platform, held: ExitStack
) -> tuple[Network, Known | None, "NodeTable | None"]:
    if engine := platform.reading_engine():
        network = read_on_executors(source, config, engine, held)
    else:
        network = read_network(source, config, platform.spark)
    if platform.spark is not None:  # before anything as long as the nodes is collected
        platform.check(estimate_size(network, config))
    known = None
    if config.known is not None:
        labels = config.known if objects.known is None else materialise_source(objects.known)
        nodes = index_nodes_by_name(source)
        known, notes = read_known(labels, network.names, nodes, platform.spark)
        network = replace(network, notes=(*network.notes, *notes))
        if known.cover.counts.max() > 1 and not config.allows_overlap:
            flag = "--overlap 0" if config.overlapping else f"--method {config.method}"
            raise InputError(f"--known gives a node several labels, and {flag} allows one")
    if described := read_node_table(source, objects.nodes, network, config, platform.spark):
        network = replace(network, notes=(*network.notes, *described.notes))
    for note in network.notes:
        log.warning("%s", note)
    return network, known, described


def _open_checkpoints(
    network: Network, config: Config, output: Output | None, platform: Platform, stored: bool
) -> Checkpoints | None:
    """`stored` says that `--previous`, if there is one, is a folder."""
    # The last night's checkpoints are of another graph, which is no news.
    nightly = config.previous is not None
    if config.checkpoint_dir:
        home = Place(*locate(config.checkpoint_dir, platform.spark))
        return Checkpoints(network.digest, home, expect_stale=nightly)
    if output is None or not config.checkpoints:
        return None
    places = [
        Place(output.storage, f"{at}/{CHECKPOINT_FOLDER}") for at in (output.work, output.path)
    ]
    if config.previous and stored:
        storage, path = locate(config.previous, platform.spark)
        folder = f"{storage.absolute(path)}/{CHECKPOINT_FOLDER}"
        if all(place.folder != folder for place in places):
            places.append(Place(storage, folder))
    return Checkpoints(network.digest, places[0], places[1:], expect_stale=nightly)
