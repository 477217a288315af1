"""PySpark's daemon, for our own local mode. It starts its workers a second sooner.

Spark has them import pyspark from a zip of source files, which Python compiles at every start.
"""

import runpy
import sys
from pathlib import Path


def without_copy(paths: list[str]) -> list[str]:
    """Without that zip, if it lies in the package itself, as it does under pip."""
    copies = {Path(path, "pyspark", "python", "lib", "pyspark.zip").resolve() for path in paths}
    return [path for path in paths if Path(path).resolve() not in copies]


if __name__ == "__main__":
    sys.path[:] = without_copy(sys.path)
    runpy.run_module("pyspark.daemon", run_name="__main__")
