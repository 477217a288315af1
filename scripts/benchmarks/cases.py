"""Graphs with known communities, as files."""

import argparse
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from lbh_spark.config.generating import SHAPES, LfrOptions, ShapeOptions
from lbh_spark.errors import InputError
from lbh_spark.evaluation.generating import generate_benchmark
from lbh_spark.io.results.benchmark_files import COMMUNITIES_FILE, EDGES_FILE, write_benchmark
from lbh_spark.io.storage import LocalStorage


class Case(NamedTuple):
    """One run for each detector. Cases of the same name are averaged."""

    name: str
    seed: int
    edges: Path
    truth: Path


def size_shape(name: str, edges: int) -> ShapeOptions:
    """Give a shape the number of nodes at which it has about so many edges."""
    return ShapeOptions(name, round(2 * edges / SHAPES[name].mean_degree))


@contextmanager
def generated_cases(
    settings: Mapping[str, LfrOptions | ShapeOptions], seeds: int
) -> Iterator[list[Case]]:
    """A graph for each setting and seed, counting from the setting's own. Deleted afterwards."""
    with TemporaryDirectory() as scratch:
        cases: list[Case] = []
        for seed in range(seeds):
            for name, options in settings.items():
                folder = Path(scratch, str(len(cases)))
                write_benchmark(
                    LocalStorage(),
                    str(folder),
                    *generate_benchmark(replace(options, seed=options.seed + seed)),
                )
                cases.append(Case(name, seed, folder / EDGES_FILE, folder / COMMUNITIES_FILE))
        yield cases


def add_folder_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data",
        type=Path,
        required=True,
        help="folder of NAME.txt.gz and NAME.cmty.txt.gz; a NAME that ends in -w has weights",
    )
    parser.add_argument("--graphs", nargs="+", default=["*"], metavar="GLOB", help="names to keep")


def stored_cases(folder: Path, globs: list[str], seeds: int) -> list[Case]:
    """Each pair of NAME.txt.gz and NAME.cmty.txt.gz in a folder, once for each seed."""
    names = sorted(path.name.removesuffix(".cmty.txt.gz") for path in folder.glob("*.cmty.txt.gz"))
    cases = [
        Case(name, seed, folder / f"{name}.txt.gz", folder / f"{name}.cmty.txt.gz")
        for seed in range(seeds)
        for name in names
        if (folder / f"{name}.txt.gz").exists() and any(map(Path(name).match, globs))
    ]
    if not cases:
        raise InputError(f"--data {folder} holds no such NAME.txt.gz and NAME.cmty.txt.gz")
    return cases
