"""The installed command, away from the checkout. Dependencies are borrowed, not downloaded."""

import shutil
import sys
import sysconfig
import venv

import pytest

from tests.cluster.built import packaged, succeed
from tests.support import ROOT


def wheel(project, _):
    return next((project / "dist").glob("*.whl"))


def git_url(project, tmp_path):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    repository = tmp_path / "repository"
    shutil.copytree(project, repository, ignore=shutil.ignore_patterns("dist"))
    git = ("git", "-C", repository, "-c", "user.name=Test", "-c", "user.email=test@example.org")
    for command in ("init", "add .", "commit --no-gpg-sign -m Test"):
        succeed(*git, *command.split())
    return f"git+{repository.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_readme_example_runs_when_installed_from(source, tmp_path, tmp_path_factory):
    project, home = packaged(tmp_path_factory.getbasetemp()), tmp_path / "venv"
    venv.create(home, symlinks=True)
    pip = (sys.executable, "-m", "pip", "--python", home / "bin/python")
    succeed(*pip, "install", "--no-deps", "--no-compile", source(project, tmp_path))
    (site,) = home.glob("lib/*/site-packages")
    # A folder named in a .pth file has its own ignored, so the editable install stays out of sight.
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    built = project / "dist/environment/packages"
    for compiled in built.glob("lbh_spark/**/*.nb[ci]"):
        (site / compiled.relative_to(built)).parent.mkdir(exist_ok=True)
        shutil.copy(compiled, site / compiled.relative_to(built))

    where = "import lbh_spark; print(lbh_spark.__file__)"
    assert succeed(home / "bin/python", "-c", where, cwd=tmp_path).startswith(str(site))
    example = ROOT / "docs/examples/clubs.txt"
    succeed(home / "bin/lbh", "detect", example, "--engine=local", "--output=out", cwd=tmp_path)
    answer = (tmp_path / "out/communities.txt").read_text()
    assert f"$ cat out/communities.txt\n{answer}```" in (ROOT / "README.md").read_text()
