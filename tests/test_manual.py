"""The manual's examples and notebooks run, its links lead somewhere, and it leaves nothing out."""

import json
import re
import runpy
import shlex
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest

import notebooks
import pages
import quasinv as qi
import reference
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


@pytest.mark.parametrize("notebook", notebooks.NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook(notebook):
    """`make docs` takes its page from this run."""
    cells = [x for x in json.loads(notebook.read_text())["cells"] if x["cell_type"] == "code"]
    assert not any(cell["outputs"] for cell in cells)
    page = notebooks.run(notebook).read_text()
    assert page.count(".png)") == sum("qi.plot." in "".join(cell["source"]) for cell in cells)
    assert "<table>" in page
    assert "Axes" not in page


def test_a_notebook_with_a_warning_fails(tmp_path, capfd):
    source = "import warnings, quasinv; warnings.warn('a doubt', quasinv.QuasinvWarning)"
    cells = [{"cell_type": "code", "source": [source]}]
    (notebook := tmp_path / "own.ipynb").write_text(json.dumps({"cells": cells}))
    with pytest.raises(subprocess.CalledProcessError):
        notebooks.run(notebook, tmp_path / "kept")
    assert "QuasinvWarning: a doubt" in capfd.readouterr().err


def test_the_site_has_every_public_name_with_its_docstring():
    text = "".join(reference.pages().values()).replace("\\", "")
    public = {name: getattr(qi, name) for name in qi.__all__ if name != "plot"}
    public |= {f"plot.{name}": getattr(qi.plot, name) for name in qi.plot.__all__}
    for name, value in public.items():
        assert re.search(rf"{{py:\w+}} {name}[(\n]", text), name
        assert value.__doc__.strip().splitlines()[0] in text, name


def test_links_of_a_git_host_lead_to_the_sites_pages():
    assert pages.relinked(
        "[a](docs/api.md#maps) [b](LICENSE) [c](https://d.org/e)", "index.md"
    ) == ("[a](api.md#maps) [b](LICENSE) [c](https://d.org/e)")
    assert pages.relinked("[a](../README.md#limits) [b](notebooks/henon.ipynb)", "api.md") == (
        "[a](index.md#limits) [b](notebooks/henon.md)"
    )


def test_every_command_is_in_the_manual(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    commands = re.findall(r"^    ([a-z-]+)(?: |$)", capsys.readouterr().out, re.M)
    text = (ROOT / "docs/command-line.md").read_text()
    assert "report" in commands
    assert [x for x in commands if not re.search(rf"(`|quasinv ){x}\b", text)] == []
