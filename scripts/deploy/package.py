"""Build what a cluster needs: the wheel, and an environment for spark-submit's --archives."""

import argparse
import compileall
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from collections.abc import Iterable
from importlib import metadata
from importlib.util import cache_from_source
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from lbh_spark.runtime.kernels.cache import build_id

_ROOT = Path(__file__).resolve().parents[2]
_FROM_SPARK = {"pyspark", "py4j"}
# Not a virtual environment, whose link to its interpreter would have to hold on every node.
_LAUNCHER = """#!/bin/sh
# The node's own Python, with these packages first on its path.
packages=$(CDPATH= cd -- "$(dirname -- "$0")/../packages" && pwd)
export PYTHONPATH="$packages${PYTHONPATH:+:$PYTHONPATH}"
exec "${LBH_PYTHON:-python%d.%d}" -s "$@"
"""


def build_wheel(scratch: Path) -> Path:
    """From a copy, as setuptools would pack whatever an earlier build had left in build/."""
    source = scratch / "source"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(_ROOT / "lbh_spark", source / "lbh_spark", ignore=ignored)
    for path in (_ROOT / "pyproject.toml", _ROOT / "README.md", *_ROOT.glob("LICENSE*")):
        shutil.copy(path, source)
    _run(sys.executable, "-m", "build", "--wheel", "--outdir", scratch, source)
    return next(scratch.glob("*.whl"))


def build_environment(wheel: Path, folder: Path) -> None:
    """The wheel, with its dependencies at the versions that this Python has installed."""
    packages = folder / "packages"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(packages)
    for name, distribution in _needed(metadata.Distribution.at(next(packages.glob("*-info")))):
        # Their test suites are a fifth of the size, but numpy.testing imports from NumPy's.
        left_out = {".."} | ({"tests"} if name != "numpy" else set())
        for file in distribution.files or ():
            if left_out.isdisjoint(file.parts) and file.suffix != ".pyc":
                _copy_with_bytecode(Path(file.locate()), packages / file)
    compileall.compile_dir(packages / "lbh_spark", quiet=1)
    launcher = folder / "bin" / "python"
    launcher.parent.mkdir()
    launcher.write_text(_LAUNCHER % sys.version_info[:2])
    launcher.chmod(0o755)


def _copy_with_bytecode(source: Path, target: Path) -> None:
    """Without it each executor would parse every module again before its first task."""
    pairs = [(source, target)]
    if source.suffix == ".py" and Path(cache_from_source(source)).exists():
        pairs.append((Path(cache_from_source(source)), Path(cache_from_source(target))))
    for origin, copy in pairs:
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(origin, copy)


def _needed(project: metadata.Distribution) -> Iterable[tuple[str, metadata.Distribution]]:
    found: dict[str, metadata.Distribution] = {}
    waiting = [(project, {""})]
    while waiting:
        distribution, extras = waiting.pop()
        for required in map(Requirement, distribution.requires or ()):
            name, marker = canonicalize_name(required.name), required.marker
            applies = not marker or any(marker.evaluate({"extra": extra}) for extra in extras)
            if applies and name not in found and name not in _FROM_SPARK:
                found[name] = metadata.distribution(name)
                waiting.append((found[name], {"", *required.extras}))
    return found.items()


def compile_kernels(folder: Path, scratch: Path) -> None:
    """A small run leaves Numba's cache in the package, where each executor will find it."""
    # What the checkout has compiled of this very build need not be compiled again.
    for compiled in _ROOT.glob(f"lbh_spark/**/__pycache__/*-{build_id()}*"):
        target = folder / "packages" / compiled.relative_to(_ROOT)
        target.parent.mkdir(exist_ok=True)
        shutil.copy(compiled, target)
    # -S hides this Python's own packages, so the run also shows that the environment is whole.
    lbh = (folder / "bin" / "python", "-S", "-m", "lbh_spark")
    variables = {"PATH": os.defpath, "LBH_PYTHON": sys.executable}
    variables |= {name: os.environ[name] for name in ("LD_LIBRARY_PATH",) if name in os.environ}
    shutil.copy(_ROOT / "docs" / "examples" / "clubs.txt", scratch)
    runs = {
        "whole": (),
        "cut": ("--distribute-above=0", "--partitions=2"),
        "regions": ("--region-size=32",),
        "options": ("--communities=6", "--overlap=2"),
    }
    for name, flags in runs.items():
        arguments = ("detect", "clubs.txt", "--engine=local", "--output", name, *flags)
        _run(*lbh, *arguments, cwd=scratch, variables=variables)
    _run(*lbh[:-1], "lbh_spark.pipeline.precompile", "large", cwd=scratch, variables=variables)


def _run(
    *command: str | Path, cwd: Path | None = None, variables: dict[str, str] | None = None
) -> None:
    done = subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}package: {' '.join(map(str, command))} failed")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/package", description=__doc__)
    parser.add_argument("--output", type=Path, default=_ROOT / "dist", help="default: dist/")
    parser.add_argument(
        "--no-compile", action="store_true", help="leave each executor to compile the kernels"
    )
    options = parser.parse_args()
    output = options.output.resolve()
    unpacked = output / "environment"
    if unpacked.exists() and not (unpacked / "packages" / "lbh_spark").is_dir():
        parser.error(f"{unpacked} is not from an earlier build; move it, or change --output")
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=output) as name:
        scratch = Path(name)
        wheel, folder = build_wheel(scratch), scratch / unpacked.name
        build_environment(wheel, folder)
        if not options.no_compile:
            print("Compiling the kernels.", file=sys.stderr)
            compile_kernels(folder, scratch)
        archive = scratch / "environment.tar.gz"
        with tarfile.open(archive, "w:gz", compresslevel=1) as tar:
            for part in sorted(folder.iterdir()):
                tar.add(part, part.name)
        if unpacked.exists():
            unpacked.rename(scratch / "earlier")
        for built in (wheel, archive, folder):
            print(built.replace(output / built.name))


if __name__ == "__main__":
    main()
