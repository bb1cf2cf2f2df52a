"""A page for each notebook. They are stored without outputs, so they are run for it.

The pages stay in build/notebooks until the notebook or the package changes. So after the tests,
which run them, the site does not run them again.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

RUNNER = Path(__file__).resolve().with_name("notebook_page.py")
ROOT = RUNNER.parents[2]
NOTEBOOKS = sorted(ROOT.glob("docs/notebooks/*.ipynb"))
KEPT = ROOT / "build/notebooks"


def run(notebook: Path, kept: Path = KEPT) -> Path:
    """In a new process and an empty folder, with an empty cache. Gives the page."""
    page = kept / f"{notebook.stem}.md"
    kept.mkdir(parents=True, exist_ok=True)
    for old in kept.glob(f"{notebook.stem}[.-]*"):
        old.unlink()
    with tempfile.TemporaryDirectory() as folder:
        own = {"QUASINV_CACHE": f"{folder}/cache.sqlite", "IPYTHONDIR": folder}
        command = sys.executable, RUNNER, notebook, page
        subprocess.run(command, cwd=folder, env=os.environ | own, check=True)
    return page


def _is_outdated(notebook: Path) -> bool:
    page = KEPT / f"{notebook.stem}.md"
    sources = notebook, RUNNER, *ROOT.glob("pkg/**/*.py"), *ROOT.glob("pkg/**/*.so")
    return not page.exists() or page.stat().st_mtime < max(x.stat().st_mtime for x in sources)


def files() -> list[Path]:
    """The pages and their pictures."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(run, filter(_is_outdated, NOTEBOOKS)))
    return [x for notebook in NOTEBOOKS for x in KEPT.glob(f"{notebook.stem}[.-]*")]
