"""Pages with the docstring of every public name, to which the names in api.md lead.

The docstrings are Markdown, so Sphinx's autodoc, which reads reStructuredText, is not used.
"""

import dataclasses
import inspect
import re
from collections.abc import Callable
from functools import cached_property

import quasinv as qi
from quasinv.maps.map import FormulaMap, Ring
from quasinv.theory.invariant import ModeInvariant, SquareMatrixInvariant

TITLES = {"functions": "Functions", "classes": "Classes", "plot": "Pictures", "errors": "Errors"}
# Users are handed these, but do not name them.
RETURNED = FormulaMap, ModeInvariant, Ring, SquareMatrixInvariant

_PUBLIC: dict[str, Callable[..., object]] = {
    **{name: getattr(qi, name) for name in qi.__all__ if name != "plot"},
    **{f"plot.{name}": getattr(qi.plot, name) for name in qi.plot.__all__},
    **{kind.__name__: kind for kind in RETURNED},
}
_OPERATORS = "__call__", "__matmul__", "__pow__"


def _page_of(name: str) -> str:
    if isinstance(value := _PUBLIC[name], type):
        return "errors" if issubclass(value, Exception) else "classes"
    return "plot" if name.startswith("plot.") else "functions"


def _link(name: str) -> str:
    return f"{{py:obj}}`{name}`"


def _prose(value: object) -> str:
    """A docstring, with its examples fenced and a rule under a table's head."""
    blocks = []
    for block in inspect.cleandoc(value.__doc__ or "").split("\n\n"):
        head, _, rest = block.partition("\n")
        if head.lstrip().startswith(">>>"):
            block = f"```pycon\n{block}\n```"
        elif head.startswith("| "):
            block = f"{head}\n{'|---' * (head.count('|') - 1)}|\n{rest}"
        else:  # outside code, these signs are no markup
            block = re.sub(r"(`[^`]*`)|([*<$])", lambda x: x[1] or f"\\{x[2]}", block)
        blocks.append(block)
    return "\n\n".join(blocks)


def _entry(kind: str, head: str, *parts: str) -> str:
    fence = ":" * (4 if kind in ("class", "exception") else 3)  # those hold others
    return "\n\n".join([f"{fence}{{py:{kind}}} {head}", *filter(None, parts), fence])


def _call(name: str, function: Callable[..., object]) -> str:
    """Without annotations, which spell out all that NumPy takes for an array."""
    given = inspect.signature(function).parameters.values()
    plain = [x.replace(annotation=x.empty) for x in given if x.name != "self"]
    return name + str(inspect.Signature(plain))


def _function(name: str, function: Callable[..., object], kind: str = "function") -> str:
    returned = re.findall(r"\b[A-Z]\w+", str(inspect.signature(function).return_annotation))
    links = ", ".join(_link(x) for x in dict.fromkeys(returned) if x in _PUBLIC)
    return _entry(kind, _call(name, function), _prose(function), links and f"See {links}.")


def _members(kind: type) -> dict[str, object]:
    """Its own, and those of bases that have no entry."""
    found: dict[str, object] = {}
    for base in kind.__mro__:
        if base is not kind and base in _PUBLIC.values():
            break
        if base.__module__.startswith("quasinv"):
            found |= {name: x for name, x in vars(base).items() if name not in found}
    return {name: x for name, x in found.items() if name[0] != "_" or name in _OPERATORS}


def _class(name: str, kind: type) -> str:
    bases = ", ".join(_link(x.__name__) for x in kind.__bases__ if x in _PUBLIC.values())
    fields = [x.name for x in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    named = ", ".join(f"`{x}`" for x in fields if not x.startswith(("_", "internal")))
    parts = [bases and f"A kind of {bases}.", _prose(kind), named and f"Fields: {named}."]
    for member, value in _members(kind).items():
        if inspect.isfunction(value):
            parts.append(_function(member, value, "method"))
        elif isinstance(value, property | cached_property):
            parts.append(_entry("attribute", member, _prose(value)))
    head = _call(name, kind) if kind is qi.Cache else name  # the one class that users call
    return _entry("exception" if issubclass(kind, Exception) else "class", head, *parts)


def pages() -> dict[str, str]:
    intro = "From the docstrings, by the alphabet. [The API](../api.md) has them by topic."
    parts = {page: [f"# {title}", intro] for page, title in TITLES.items()}
    parts["plot"].append(_prose(qi.plot))
    unnamed = ", ".join(_link(x.__name__) for x in RETURNED)
    parts["classes"].append(f"{unnamed} come as results, and are no names in `qi`.")
    for name in sorted(_PUBLIC, key=str.lower):
        value = _PUBLIC[name]
        entry = _class(name, value) if isinstance(value, type) else _function(name, value)
        parts[_page_of(name)].append(entry)
    return {f"reference/{page}.md": "\n\n".join(own) for page, own in parts.items()}


def linked(text: str) -> str:
    """With each public name in backticks as a link, unless it is in one already."""

    def link(code: re.Match[str]) -> str:
        name = (code[1] or "").partition("(")[0]
        return _link(f"{code[1]} <{name}>") if name in _PUBLIC else code[0]

    return re.sub(r"\[[^\[\]\n]*\]\(|`([^`\n]+)`", link, text)
