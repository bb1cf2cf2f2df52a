"""Gathers the site's pages for Sphinx: python pages.py FOLDER

The manual stays plain Markdown, with the links of a git host. The README becomes the front page.
"""

import posixpath
import re
import shutil
import sys
from pathlib import Path

import notebooks
import reference

ROOT = Path(__file__).resolve().parents[2]
FRONT = "index.md"
BESIDE = "CITATION.cff", "LICENSE"
# A page that is missing here fails the build.
NAVIGATION = {
    "Getting started": "install tutorial lattice-files report command-line",
    "Notebooks": "notebooks notebooks/henon notebooks/light-source notebooks/slow-extraction",
    "Rings": "rings pyat xsuite madx accelerators saving",
    "Ring design": "design momentum driving-terms extraction tuning",
    "Maps and invariants": "invariants two-planes maps gallery",
    "Method and evidence": "method accuracy performance",
    "Reference": "api reference/functions reference/classes reference/plot reference/errors cache",
    "Contributing": "architecture",
}

_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")


def relinked(text: str, name: str) -> str:
    """The page of this name on the site, with its links leading to their places there."""
    folder = posixpath.dirname(name) or "."

    def moved(link: re.Match[str]) -> str:
        in_checkout = posixpath.normpath(link[0] if name == FRONT else f"docs/{folder}/{link[0]}")
        on_site = FRONT if in_checkout == "README.md" else in_checkout.removeprefix("docs/")
        return posixpath.relpath(re.sub(r"\.ipynb$", ".md", on_site), folder)

    return _LINK.sub(moved, text)


def _front() -> str:
    menus = [
        "\n".join(["```{toctree}", ":hidden:", f":caption: {title}", *names.split(), "```"])
        for title, names in NAVIGATION.items()
    ]
    return "\n\n".join([(ROOT / "README.md").read_text("utf-8"), *menus])


def gather(folder: Path) -> None:
    shutil.copytree(ROOT / "docs", folder, ignore=shutil.ignore_patterns("site", ".*", "__*"))
    for name in BESIDE:
        shutil.copy(ROOT / name, folder)
    for path in notebooks.files():
        shutil.copy(path, folder / "notebooks")
    pages = {x.relative_to(folder).as_posix(): x.read_text("utf-8") for x in folder.rglob("*.md")}
    pages["api.md"] = reference.linked(pages["api.md"])
    (folder / "reference").mkdir()
    for name, text in (pages | reference.pages() | {FRONT: _front()}).items():
        (folder / name).write_text(relinked(text, name), "utf-8")


if __name__ == "__main__":
    gather(Path(sys.argv[1]))
