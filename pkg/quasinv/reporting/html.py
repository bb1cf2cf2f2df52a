"""A report as one HTML file, which needs no network and runs no script."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

from quasinv import __version__
from quasinv.plot.view import printable
from quasinv.reporting.page import Rows, encoded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.4 system-ui, sans-serif; color: #111; background: #fff; margin: 0 auto;
  padding: 1.5em; max-width: 100em; overflow-wrap: anywhere }
h1 { font-size: 1.6em; font-weight: 500; margin: 0 }
h2 { font-size: 1.05em; margin: 0 }
dl { display: flex; flex-wrap: wrap; gap: .6em 2.8em; margin: 1em 0 2em }
dd { margin: 0; font-size: 1.2em }
dt, figcaption p, footer { color: #666; font-size: .85em; margin: 0 }
main { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(24em, 100%), 1fr));
  gap: 1.2em .5em; margin-bottom: 2em }
figure { margin: 0; break-inside: avoid }
img { width: 100% }
table { border-collapse: collapse; margin: .5em 0 1.5em; font-size: .9em }
th, td { text-align: left; vertical-align: top; padding: .1em 1.5em .1em 0; white-space: pre-wrap }
th { white-space: nowrap }
"""


def _text(text: str) -> str:
    return escape(printable(text))


def _figure(title: str, figure: Figure | None, remark: str) -> str:
    caption = f"<figcaption><h2>{_text(title)}</h2><p>{_text(remark)}</p></figcaption>"
    if figure is None:
        return f"<figure>{caption}</figure>"
    data = base64.b64encode(encoded(figure, "svg")).decode()
    image = f'<img alt="{_text(title)}" src="data:image/svg+xml;base64,{data}">'
    return f"<figure>{caption}{image}</figure>"


def document(
    title: str, headlines: Rows, pictures: Sequence[tuple[str, Figure | None, str]], rows: Rows
) -> str:
    heads = "".join(f"<div><dt>{_text(a)}</dt><dd>{_text(b)}</dd></div>" for a, b in headlines)
    lines = "".join(f"<tr><th>{_text(a)}</th><td>{_text(b)}</td></tr>\n" for a, b in rows)
    figures = "\n".join(_figure(*x) for x in pictures)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{_text(title)}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{_text(title)}</h1>
<dl>{heads}</dl>
<main>
{figures}
</main>
<h2>Details</h2>
<table>
{lines}</table>
<footer>quasinv {__version__}</footer>
</body>
</html>
"""
