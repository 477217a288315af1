"""Time whole processes of this project and its peers. Prints a Markdown table."""

import argparse
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from itertools import combinations, product
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks import ROOT
from benchmarks.cases import generated_cases, size_shape
from benchmarks.peers import PEERS
from benchmarks.processes import Timing, time_ours, time_peer
from benchmarks.tables import markdown
from benchmarks.variants import VARIANTS
from lbh_spark.config.declare import flag_of
from lbh_spark.config.generating import SHAPES, LfrOptions

# The flags for each engine, on a number of cores.
_ENGINES: dict[str, Callable[[int], list[str]]] = {
    "local": lambda cores: ["--engine=local", f"--threads={cores}"],
    "spark": lambda cores: [f"--master=local[{cores}]"],
}
_HUB = "hub"
Row = tuple[str, Timing]
# What to time, by the title of its table and the name of its row.
Runs = dict[tuple[str, str], Callable[[], Timing]]


def peers(parsed: argparse.Namespace) -> None:
    """each graph beside the peers; ratios are to the first detector that runs on it"""
    runs: Runs = {}
    with TemporaryDirectory() as scratch:
        for graph in parsed.graphs:
            edges = _cliques_and_hub(Path(scratch)) if graph == _HUB else Path(graph)
            for peer in parsed.peers:
                runs[edges.name, peer] = partial(time_peer, peer, edges, parsed.time_limit)
            for name, run in _our_runs(parsed, edges).items():
                runs[edges.name, name] = run
        for title, rows in _fastest(runs, parsed.repeats).items():
            _show(title, rows, [rows[0][1].seconds] * len(rows))


def shapes(parsed: argparse.Namespace) -> None:
    """the shapes of `lbh generate` beside PLM; ratios are to PLM"""
    for name, edges in product(parsed.graphs, parsed.edges):
        title = f"{name}, about {edges:,} edges"
        with generated_cases({name: size_shape(name, edges)}, 1) as (case,):
            runs: Runs = {(title, "plm"): partial(time_peer, "plm", case.edges, parsed.time_limit)}
            for label, run in _our_runs(parsed, case.edges, case.truth).items():
                runs[title, label] = run
            rows = _fastest(runs, parsed.repeats)[title]
        _show(title, rows, [rows[0][1].seconds] * len(rows))


def growth(parsed: argparse.Namespace) -> None:
    """generated graphs of growing size; ratios are to the size before"""
    runs: Runs = {}
    with ExitStack() as files:
        for edges in parsed.edges:
            (case,) = files.enter_context(generated_cases({"": LfrOptions(nodes=edges // 5)}, 1))
            for name, run in _our_runs(parsed, case.edges, case.truth).items():
                runs[name, f"{edges:,} edges"] = run
        for title, rows in _fastest(runs, parsed.repeats).items():
            _show(title, rows, [timing.seconds for _, timing in rows[:1] + rows[:-1]])


def cores(parsed: argparse.Namespace) -> None:
    """whole runs on one core and on --cores, in turn; medians over the pairs of runs"""

    def seconds(engine: str, count: int) -> float:
        return time_ours(parsed.graph, _ENGINES[engine](count), parsed.time_limit, count).seconds

    rows = []
    for engine in parsed.engines:
        pairs = [(seconds(engine, 1), seconds(engine, parsed.cores)) for _ in range(parsed.repeats)]
        times = [f"{median(column):.1f}" for column in zip(*pairs, strict=True)]
        gains = sorted(one / many for one, many in pairs)
        rows.append([engine, *times, f"{median(gains):.2f}", f"{gains[0]:.2f} to {gains[-1]:.2f}"])
    print(markdown(["Engine", "1 core, s", f"{parsed.cores} cores, s", "Speed-up", "Range"], rows))


def _fastest(runs: Runs, repeats: int) -> dict[str, list[Row]]:
    """Each run's fastest of several rounds. A busy host only adds time, and does so in spells."""
    rounds = [[run() for run in runs.values()] for _ in range(repeats)]
    tables: dict[str, list[Row]] = {}
    for (title, name), *timings in zip(runs, *rounds, strict=True):
        fastest = min(timings, key=lambda timing: timing.seconds)
        peak = max(timing.peak_bytes for timing in timings)
        tables.setdefault(title, []).append((name, fastest._replace(peak_bytes=peak)))
    return tables


def _our_runs(
    parsed: argparse.Namespace, edges: Path, truth: Path | None = None
) -> dict[str, Callable[[], Timing]]:
    runs: dict[str, Callable[[], Timing]] = {}
    for variant in parsed.variants:
        chosen = [f"{flag_of(name)}={value}" for name, value in VARIANTS[variant].items()]
        for engine in parsed.engines:
            flags = [*chosen, *_ENGINES[engine](parsed.cores)]
            limits = (parsed.time_limit, parsed.cores)
            runs[f"{variant}, {engine}"] = partial(time_ours, edges, flags, *limits, truth)
    return runs


def _cliques_and_hub(folder: Path) -> Path:
    """10,000 cliques of ten nodes, and one node joined to them all."""
    path, nodes = folder / "cliques-and-hub.txt", 100_000
    with open(path, "w", encoding="ascii") as file:
        for first in range(0, nodes, 10):
            file.writelines(f"{a} {b}\n" for a, b in combinations(range(first, first + 10), 2))
        file.writelines(f"{node} {nodes}\n" for node in range(nodes))
    return path


def _show(title: str, rows: list[Row], references: list[float]) -> None:
    cells = []
    for (name, timing), reference in zip(rows, references, strict=True):
        over = "" if timing.finished else "over "
        stages = ", ".join(f"{stage} {time:.1f}" for stage, time in (timing.stages or {}).items())
        seconds, ratio = f"{over}{timing.seconds:.1f}", f"{over}{timing.seconds / reference:.2f}"
        onmi = f"{timing.accuracy.onmi:.3f}" if timing.accuracy else ""
        cells.append([name, seconds, ratio, f"{timing.peak_bytes / 1e9:.2f}", onmi, stages])
    print(markdown([title, "Seconds", "Ratio", "Peak GB", "ONMI", "Stages, s"], cells), "\n")
    sys.stdout.flush()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="scripts/benchmark-speed", description=__doc__)
    choices, suites = parser.add_subparsers(required=True, metavar="SUITE"), {}
    for run in (peers, shapes, growth, cores):
        suite = suites[run] = choices.add_parser(run.__name__, help=run.__doc__)
        suite.set_defaults(execute=run)
        suite.add_argument("--engines", nargs="+", choices=_ENGINES, default=list(_ENGINES))
        suite.add_argument("--variants", nargs="+", choices=VARIANTS, default=["default"])
        suite.add_argument("--cores", type=int, default=2, help="for this project (2)")
        suite.add_argument("--repeats", type=int, default=3, help="rounds of all the runs (3)")
        suite.add_argument("--time-limit", type=float, default=900, metavar="SECONDS")
    suites[peers].add_argument("graphs", nargs="+", help=f"edge lists, or {_HUB} for a made one")
    suites[peers].add_argument("--peers", nargs="*", choices=PEERS, default=["plm", "infomap"])
    suites[shapes].add_argument("graphs", nargs="+", choices=SHAPES)
    suites[shapes].add_argument("--edges", nargs="+", type=int, default=[1_250_000])
    suites[growth].add_argument(
        "--edges", nargs="+", type=int, default=[100_000 << n for n in range(6)]
    )
    suites[cores].add_argument("graph", type=Path)
    return parser


def main() -> None:
    parsed = _parser().parse_args()
    # Fills the compile cache, the kernels for cliques included.
    for variant in parsed.variants:
        flags = [f"{flag_of(name)}={value}" for name, value in VARIANTS[variant].items()]
        time_ours(ROOT / "docs" / "examples" / "clubs.txt", [*flags, "--engine=local"], 900, 1)
    parsed.execute(parsed)


if __name__ == "__main__":
    main()
