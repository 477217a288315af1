"""A wrapper of PySpark's daemon that starts workers a second sooner, for our own local mode.

Spark has workers import pyspark from a zip of source files, which Python compiles at every start.
"""

import runpy
import sys
from pathlib import Path


def drop_pyspark_zip(paths: list[str]) -> list[str]:
    """Remove pyspark.zip from `paths` if it lies inside an installed pyspark, as under pip."""
    copies = {Path(path, "pyspark", "python", "lib", "pyspark.zip").resolve() for path in paths}
    return [path for path in paths if Path(path).resolve() not in copies]


if __name__ == "__main__":
    sys.path[:] = drop_pyspark_zip(sys.path)
    runpy.run_module("pyspark.daemon", run_name="__main__")
