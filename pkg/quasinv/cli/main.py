"""Parses the command line, runs a command, and turns refusals into messages."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from quasinv import __version__, progress
from quasinv.cli import (
    acceptance,
    cache,
    chromatic,
    driving_terms,
    extraction,
    invariant,
    optimise,
    region,
    report,
    scan,
    tune,
)
from quasinv.errors import QuasinvError


class _Parser(argparse.ArgumentParser):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        # Without abbreviations, a new flag cannot break an old command.
        options["allow_abbrev"] = False
        super().__init__(*arguments, **options)

    def _parse_optional(self, text: str) -> Any:
        # -1e-3, -0.1,0 and "-q + p^2" are values, not flags.
        return None if re.match(r"-(?!-|[ho]$)", text) else super()._parse_optional(text)


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="quasinv",
        description="Almost-conserved invariants of area-preserving maps and accelerator rings.",
        epilog="Start with: quasinv report demo",
    )
    top.add_argument("--version", action="version", version=f"quasinv {__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")
    for module in (
        report,
        invariant,
        tune,
        region,
        chromatic,
        acceptance,
        driving_terms,
        extraction,
        optimise,
        scan,
        cache,
    ):
        name = module.__name__.rpartition(".")[2].replace("_", "-")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return top


def _warn(message: Warning | str, *_: object, **__: object) -> None:
    print(f"quasinv: warning: {message}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # a path may be in another encoding
    try:
        with warnings.catch_warnings(), progress.shown():
            warnings.showwarning = _warn
            status = arguments.run(arguments)
        sys.stdout.flush()
        return int(status or 0)
    except BrokenPipeError:  # the reader has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        print("quasinv: interrupted", file=sys.stderr)
        return 130
    except (QuasinvError, OSError) as error:
        message = str(error)
    except MemoryError:
        message = "Out of memory. Lower the order, or the number of points."
    except Exception as error:
        if os.environ.get("QUASINV_DEBUG"):
            raise
        message = f"A fault in quasinv: {error!r}. Set QUASINV_DEBUG=1 to see where, and report it."
    print(f"quasinv: error: {message}", file=sys.stderr)
    return 1
