"""Describes the public interface. `python interface.py > VERSION/interface.json` pins a release."""

import argparse
import inspect
import json

import quasinv as qi
from quasinv.cli.main import parser


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(kind):
    """Methods with their parameters; fields and properties with None."""
    fields = getattr(kind, "__dataclass_fields__", {})
    names = {*dir(kind), *fields} - set(dir(ImportError))
    found = {name: getattr(kind, name, None) for name in sorted(names) if name[0] != "_"}
    return {name: parameters(x) if inspect.isfunction(x) else None for name, x in found.items()}


def flags(command, prefix):
    found = {prefix: sorted(flag for action in command._actions for flag in action.option_strings)}
    for action in command._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                found |= flags(inner, f"{prefix} {name}")
    return found


def describe():
    public = {name: getattr(qi, name) for name in qi.__all__ if name != "plot"}
    public |= {f"plot.{name}": getattr(qi.plot, name) for name in qi.plot.__all__}
    classes = {name: x for name, x in public.items() if inspect.isclass(x)}
    classes["a formula's map"] = type(qi.mcmillan())
    classes["a Square Matrix invariant"] = type(
        qi.invariant(qi.henon_cubic(0.3), 2, "square-matrix", cache=False)
    )
    return {
        "functions": {name: parameters(x) for name, x in public.items() if inspect.isfunction(x)},
        "classes": {name: members(x) for name, x in classes.items()},
        "flags": flags(parser(), "quasinv"),
    }


if __name__ == "__main__":
    print(json.dumps(describe(), sort_keys=True))
