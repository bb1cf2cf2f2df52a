"""Runs the demo from the installed package, with no compiler to be found."""

import os
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path

import numpy as np

import quasinv as qi

SCRIPTS = sysconfig.get_path("scripts")


def command(*words):
    return subprocess.run(
        [f"{SCRIPTS}/quasinv", *words], check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def main(folder):
    os.environ |= {"PATH": SCRIPTS, "QUASINV_CACHE": f"{folder}/cache.sqlite"}
    assert not any(map(shutil.which, ("cc", "gcc", "clang")))
    assert Path(qi.__file__).is_relative_to(sysconfig.get_path("platlib")), qi.__file__

    for plane in "x", "xy":
        picture = Path(folder, f"{plane}.png")
        print(command("report", "demo", "--plane", plane, "--output", picture))
        assert picture.read_bytes().startswith(b"\x89PNG")
    assert "Separatrix" in command("region", "example", "--order", "7")

    # llvmlite's machine code needs no compiler either.
    os.environ["QUASINV_COMPILE"] = "always"
    q, p = 0.1, 0.05
    tracked = qi.track(qi.henon_quadratic(0.5), q, p, 20)
    for _ in range(20):
        q, p = p, -q + 0.5 * p + p**2
    np.testing.assert_allclose([tracked.q, tracked.p], [q, p], rtol=1e-12)
    print(f"quasinv {qi.__version__} runs from {Path(qi.__file__).parent}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
