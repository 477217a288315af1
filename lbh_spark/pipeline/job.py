"""One run from start to end: read, detect, write."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from lbh_spark.config import Config
from lbh_spark.core.detection import Known, Previous
from lbh_spark.core.progress import Progress, log
from lbh_spark.core.run import Run
from lbh_spark.core.sizing import Estimate
from lbh_spark.errors import InputError
from lbh_spark.inputs import read_network, read_on_executors
from lbh_spark.inputs.known import read_known
from lbh_spark.inputs.objects import listed, own_nodes
from lbh_spark.methods import estimate_size, find_communities
from lbh_spark.pipeline.platform import Platform
from lbh_spark.pipeline.record import findings_of, record_of, repeated_findings
from lbh_spark.regions.network import Network
from lbh_spark.results.changes import identify
from lbh_spark.results.folder import Output, claimed
from lbh_spark.results.load import open_result
from lbh_spark.results.previous import aligned, load_previous
from lbh_spark.results.result import Result
from lbh_spark.results.stored import Stored, Tables
from lbh_spark.results.tables import Parted, tables_of
from lbh_spark.results.write import write_run, write_tables
from lbh_spark.storage import file_uri, locate
from lbh_spark.storage.checkpoints import FOLDER, Checkpoints, Place

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Made = dict[str, pa.Table | Parted | Stored]


def run_job(
    source: Any, config: Config, spark: "SparkSession | None", labels: Any = None
) -> Result:
    """`labels` are what `--known` stands for, if that is no path."""
    progress, source = Progress(), listed(source)
    with ExitStack() as opened:
        platform = Platform(source, config, spark, progress, opened)
        output = opened.enter_context(claimed(config, source, platform.spark))
        held = opened.enter_context(ExitStack())
        network, known, previous, earlier = _read(source, labels, config, platform, progress, held)
        checkpoints = _checkpoints(network, config, output, platform)
        engine = platform.engine(estimate_size(network, config))
        held = opened.enter_context(ExitStack())  # closes before a session that has just started
        if checkpoints:
            held.callback(checkpoints.close)
        run = Run(
            config, engine, progress, {"engine": platform.name}, checkpoints, previous, held, known
        )
        if previous and previous.same_graph and previous.same_method:
            tables: Made = {name: earlier.sources[name] for name in earlier if name != "changes"}
            tables["memberships"] = earlier["memberships"]
            identities, findings = (
                identify(previous.cover, previous),
                repeated_findings(previous, run),
            )
        else:
            found = find_communities(network, run)
            identities, findings = identify(found.cover, previous), findings_of(found)
            tables = dict(tables_of(network, found, identities.ids))
        if identities.changes is not None:
            tables["changes"] = identities.changes
        record = record_of(source, network, findings, identities, run)
        nodes = None if config.bipartite else own_nodes(source)
        if output is None:
            return Result(_in_memory(tables), record, nodes)
        _write(output, tables, record, run)
        return Result(_kept(tables, output, platform), record, nodes)


def _write(output: Output, tables: Made, record: dict[str, Any], run: Run) -> None:
    with output.staged() as folder:
        with run.progress.stage("write"):
            write_tables(folder, tables, output.remote_stage)
            if run.checkpoints and not run.config.checkpoint_dir:
                run.checkpoints.copy_into(folder)
        write_run(folder, record)


def _in_memory(tables: Made) -> Tables:
    return Tables(
        {name: of.whole() if isinstance(of, Parted) else of for name, of in tables.items()}
    )


def _kept(tables: Mapping[str, Any], output: Output, platform: Platform) -> Tables:
    """What the driver holds already, and the rest as it was written."""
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
        network, *_ = _read(source, None, config, platform, progress, opened)
        estimate = estimate_size(network, config)
        show(estimate)
        platform.check(estimate)


def _read(
    source: Any,
    labels: Any,
    config: Config,
    platform: Platform,
    progress: Progress,
    held: ExitStack,
) -> tuple[Network, Known | None, Previous | None, Tables]:
    with progress.stage("read"):
        # First, so that a wrong --previous costs no wait.
        loaded = load_previous(config.previous, platform.spark) if config.previous else None
        if engine := platform.reading_engine():
            network = read_on_executors(source, config, engine, held)
        else:
            network = read_network(source, config, platform.spark)
        if platform.spark is not None:  # before anything as long as the nodes is collected
            platform.check(estimate_size(network, config))
        known = None
        if config.known is not None:
            labels, nodes = config.known if labels is None else listed(labels), own_nodes(source)
            known, notes = read_known(labels, network.names, nodes, platform.spark)
            network = replace(network, notes=(*network.notes, *notes))
            if np.diff(known.cover.offsets).max() > 1 and not (
                config.overlapping and config.overlap
            ):
                flag = "--overlap 0" if config.overlapping else f"--method {config.method}"
                raise InputError(f"--known gives a node several labels, and {flag} allows one")
        previous = aligned(loaded, network, config, known) if loaded else None
    for note in network.notes:
        log.warning("%s", note)
    return network, known, previous, loaded[0] if loaded else Tables({})


def _checkpoints(
    network: Network, config: Config, output: Output | None, platform: Platform
) -> Checkpoints | None:
    if config.checkpoint_dir:
        return Checkpoints(network.digest, Place(*locate(config.checkpoint_dir, platform.spark)))
    if output is None or not config.checkpoints:
        return None
    places = [Place(output.storage, f"{at}/{FOLDER}") for at in (output.work, output.path)]
    if config.previous:
        storage, path = locate(config.previous, platform.spark)
        folder = f"{storage.absolute(path)}/{FOLDER}"
        if all(place.folder != folder for place in places):
            places.append(Place(storage, folder))
    return Checkpoints(network.digest, places[0], places[1:])
