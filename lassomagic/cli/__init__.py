"""The command line. Each subcommand's module has `add_to(commands)`, and imports on first use."""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Sequence

from lassomagic.cli import notebooks, report, verify
from lassomagic.errors import LassoMagicError
from lassomagic.version import __version__

_BAD_INPUT, _INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="lassomagic", description="Regularized regression, typed as in Stata."
    )
    parser.add_argument("--version", action="version", version=f"lassomagic {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for module in (notebooks, report, verify):
        module.add_to(commands)
    options = parser.parse_args(arguments)
    if "run" not in options:
        parser.print_help(sys.stderr)
        return _BAD_INPUT
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show must not turn a success into a failure.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return int(options.run(options))
    except LassoMagicError as error:
        print(f"Error: {error}", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
