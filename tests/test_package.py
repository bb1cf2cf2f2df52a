import os
import shutil
import subprocess
import sys
import tarfile
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import quasinv as qi
from cases import python
from distribution.lower_bounds import lower_bounds
from quasinv.interop.codes.optional import OLDEST

ROOT = Path(__file__).parents[1]


def test_importing_leaves_the_heavy_packages_alone():
    code = "import sys, quasinv; print(*sys.modules)"
    loaded = set(python(code).communicate()[0].split())
    assert "quasinv" in loaded
    assert not loaded & {"sympy", "scipy", "matplotlib", "alembic", "sqlalchemy", "loky", "tqdm"}


def test_every_public_name_is_in_the_reference():
    text = (ROOT / "docs/api.md").read_text()
    names = [*qi.__all__, *[f"plot.{name}" for name in qi.plot.__all__]]
    assert [name for name in names if f"`{name}" not in text] == []


def test_the_lock_file_pins_all_that_the_project_asks_for():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    pins = [line.split("==") for line in lines if not line.startswith("#")]
    versions = {canonicalize_name(name): version for name, version in pins}
    file = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wanted = file["build-system"]["requires"] + file["project"]["dependencies"]
    for extra in file["project"]["optional-dependencies"].values():
        wanted += extra
    for each in map(Requirement, wanted):
        assert each.name == "quasinv" or versions[canonicalize_name(each.name)] in each.specifier


def test_the_manual_and_the_check_of_hosts_have_the_bounds_of_pyproject():
    bounds, text = lower_bounds(), (ROOT / "docs/install.md").read_text()
    assert [name for name in bounds if f"{name} {bounds[name]}" not in text] == []
    assert dict(OLDEST.values()).items() <= bounds.items()


def test_the_sdist_holds_what_git_tracks_and_nothing_else(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("not a checkout")
    listed = subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines()
    tracked = {name for name in listed if not name.startswith(".") and (ROOT / name).exists()}
    for name in tracked:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    build = "from setuptools.build_meta import build_sdist; build_sdist('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True)
    with tarfile.open(*tmp_path.glob("dist/*.tar.gz")) as sdist:
        held = {each.name.partition("/")[2] for each in sdist if each.isfile()}
    assert {name for name in held if ".egg-info" not in name} == tracked | {"PKG-INFO", "setup.cfg"}


def test_a_wheel_from_the_sdist_runs_the_main_job(tmp_path):
    def run(*command, **options):
        return subprocess.run(
            command, check=True, stdout=subprocess.PIPE, text=True, cwd=tmp_path, **options
        ).stdout

    left_out = shutil.ignore_patterns(".*", "build", "*.so", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, tmp_path / "source", ignore=left_out)
    # Unoptimised, since it is the packaging that is on trial.
    quick = os.environ | {"QUASINV_CFLAGS": "-O0"}
    run(sys.executable, "-m", "build", "--outdir", "dist", "source", env=quick)
    shutil.rmtree(tmp_path / "source")
    run(sys.executable, "-m", "venv", "venv")
    pinned = "--constraint", ROOT / "requirements.lock"
    run("venv/bin/pip", "install", "--quiet", "--no-compile", *pinned, *tmp_path.glob("dist/*.whl"))
    assert "Separatrix" in run("venv/bin/quasinv", "region", "example", "--order", "7")
    run("venv/bin/quasinv", "invariant", "henon-cubic", "--set", "a=1/2", "--order", "20")
    assert "1 invariants" in run("venv/bin/quasinv", "cache", "list")
    (package,) = tmp_path.glob("venv/lib/*/site-packages/quasinv")
    assert (package / "py.typed").exists()
    assert len([*package.glob("_ext/*.pyi")]) == len([*ROOT.glob("ext/*/*.pyx")])
