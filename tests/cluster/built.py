"""One build of scripts/package for all the tests that need it."""

import shutil
import subprocess
import sys
from functools import cache

from tests.support import ROOT

_SOURCES = ("lbh_spark", "jobs", "conf", "scripts", "docs/examples", "pyproject.toml", "README.md")


@cache
def packaged(base):
    """A copy of the project under pytest's base folder, with dist/ built."""
    project = base / "project"
    shutil.rmtree(project, ignore_errors=True)  # left by a build that failed
    for name in _SOURCES:
        if (ROOT / name).is_dir():
            ignored = shutil.ignore_patterns("*.pyc")
            shutil.copytree(ROOT / name, project / name, ignore=ignored)
        else:
            shutil.copy(ROOT / name, project)
    succeed(sys.executable, project / "scripts/deploy/package.py")
    return project


def succeed(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
