"""Times the tasks of `waits.py` in new processes: in this checkout, or in release 0.1.0."""

import json
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
ROOT, COMMIT = HERE.parents[1], "a67f526"


@cache
def built():
    """The release's folder, built once from git's history; None where there is no history."""
    target = ROOT / "build" / COMMIT
    if not target.exists():
        source = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True)
        if source.returncode:
            return None
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run(["tar", "-x", "-C", folder], input=source.stdout, check=True)
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-build-isolation"]
            subprocess.run([*pip, "--no-deps", "--target", target, folder], check=True)
    return target


def measure(task, *arguments, package=None):
    """Seconds, and the process's peak memory in MB."""
    env = os.environ | {"PYTHONPATH": str(package or ROOT / "pkg")}
    command = [sys.executable, HERE / "waits.py", task, json.dumps(arguments)]
    output = subprocess.run(command, env=env, stdout=subprocess.PIPE, check=True).stdout
    return json.loads(output.splitlines()[-1])
