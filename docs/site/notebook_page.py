"""Runs a notebook in IPython, as Jupyter's kernel does, and writes it as Markdown with pictures.

    python notebook_page.py NOTEBOOK PAGE

An error, or a warning of quasinv's, ends it.
"""

import base64
import contextlib
import html
import io
import json
import os
import sys
import warnings
from pathlib import Path
from typing import Any

from IPython.core.displayhook import DisplayHook
from IPython.core.displaypub import DisplayPublisher
from IPython.core.interactiveshell import InteractiveShell

from quasinv import QuasinvWarning

Output = dict[str, Any]  # by media type

_outputs: list[Output] = []


class _LastValue(DisplayHook):
    def write_output_prompt(self) -> None:
        pass

    def write_format_data(self, format_dict: Output, md_dict: object = None) -> None:
        _outputs.append(format_dict)


class _Displayed(DisplayPublisher):
    def publish(self, data: Output, *_: object, **__: object) -> None:
        _outputs.append(data)


def _markdown(output: Output, picture: Path) -> str:
    if png := output.get("image/png"):
        picture.write_bytes(base64.b64decode(png) if isinstance(png, str) else png)
        return f"![What this code draws]({picture.name})"
    if latex := output.get("text/latex"):
        return f"```math\n{latex.strip('$')}\n```"
    shown = output.get("text/html") or f"<pre>{html.escape(output['text/plain'])}</pre>"
    return f'````{{raw}} html\n<div class="output">{shown}</div>\n````'


def write_page(notebook: Path, page: Path) -> None:
    os.environ["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
    shell = InteractiveShell.instance(
        displayhook_class=_LastValue, display_pub_class=_Displayed, colors="nocolor"
    )
    warnings.simplefilter("error", QuasinvWarning)
    parts: list[str] = []
    for cell in json.loads(notebook.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] != "code":
            parts.append(source)
            continue
        _outputs.clear()
        with contextlib.redirect_stdout(io.StringIO()) as stream:
            result = shell.run_cell(source, store_history=True)
        printed = stream.getvalue()
        if not result.success:
            sys.exit(f"{notebook.name} fails:\n{printed}")
        parts.append(f"```python\n{source}\n```")
        for output in [{"text/plain": printed}] * bool(printed) + _outputs:
            parts.append(_markdown(output, page.with_name(f"{page.stem}-{len(parts):02}.png")))
    parts.insert(1, f"{{download}}`Download this notebook <{notebook.name}>`")
    page.write_text("\n\n".join(parts), "utf-8")


if __name__ == "__main__":
    write_page(*map(Path, sys.argv[1:]))
