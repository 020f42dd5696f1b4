"""`lassomagic verify`: does a replication package still give its numbers?"""

from __future__ import annotations

import argparse

from lassomagic.files import path_of


def add_to(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = commands.add_parser(
        "verify",
        help="rerun a replication package and compare its numbers",
        description="Rerun a package that %report study.zip wrote, and compare its numbers.",
        epilog="The exit status is 0 if all agree, 1 if some differ, and 2 if it cannot be read.",
    )
    parser.add_argument(
        "package", type=path_of, metavar="PACKAGE", help="the .zip file, or its folder"
    )
    parser.add_argument(
        "--data",
        type=path_of,
        action="append",
        default=[],
        metavar="FILE",
        help="the data to run it on; repeat for a package that uses several tables",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from lassomagic.output.blocks import Style
    from lassomagic.output.text import to_text
    from lassomagic.verification import verify

    verdict = verify(options.package, options.data)
    print(to_text(verdict.blocks, Style()))
    return 0 if verdict.agrees else 1
