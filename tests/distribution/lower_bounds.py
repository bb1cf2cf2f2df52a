"""Prints each lower bound of pyproject.toml as a pin, for pip's --constraint."""

import re
import tomllib
from pathlib import Path


def lower_bounds() -> dict[str, str]:
    """Of the build, the core and the extras that users install. Each of those must have one."""
    file = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
    wanted = file["build-system"]["requires"] + file["project"]["dependencies"]
    for name, extra in file["project"]["optional-dependencies"].items():
        wanted += extra if name not in ("test", "docs") else []
    bounds = {}
    for requirement in wanted:
        if not (found := re.match(r"([\w.-]+)>=([\d.]+)", requirement)):
            raise ValueError(f"Give {requirement} a lower bound in pyproject.toml.")
        bounds[found[1]] = found[2]
    return bounds


if __name__ == "__main__":
    for name, version in lower_bounds().items():
        print(f"{name}=={version}")
