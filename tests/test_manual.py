"""The manual's examples run, and its links lead somewhere."""

import re
import runpy
import shlex
import sqlite3
import sys
from pathlib import Path

import pytest

from quasinv.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text()

    def blocks(language):
        return re.findall(rf"^```{language}\n(.*?)^```", text, re.S | re.M)

    Path("page.py").write_text("\n".join(blocks("python")))
    runpy.run_path("page.py")
    for line in "".join(blocks("sh")).splitlines():
        if line.startswith("quasinv "):
            assert main(shlex.split(line, comments=True)[1:]) == 0
    for query in blocks("sql"):
        assert sqlite3.connect("mine.sqlite").execute(query).fetchone() == ("2,0", 1.0)
    links = re.findall(r"\]\((?!http)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_gallery_shows_every_figure_and_one_is_redrawn(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["paper.py", str(tmp_path), "three-sevenths"])
    figures = runpy.run_path(str(ROOT / "docs/examples/paper.py"), run_name="__main__")["FIGURES"]
    assert (tmp_path / "three-sevenths.png").stat().st_size > 10_000
    gallery = (ROOT / "docs/gallery.md").read_text()
    assert [name for name in figures if f"gallery/{name}.png" not in gallery] == []
    assert sum(path.stat().st_size for path in ROOT.glob("docs/gallery/*")) < 5e6
