"""What a log, a PDF or a web page does to a command, and how to undo it."""

from __future__ import annotations

import re

from lassomagic.errors import CommandError, Place

# Zero-width spaces, soft hyphens, marks of direction, and the end-of-file mark of DOS.
ZERO_WIDTH = "\u200b\u200e\u200f\u2060\ufeff\u00ad\u202a\u202b\u202c\u202d\u202e\x1a"
COLOUR_CODE = r"\x1b\[[0-9;]*m"
DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212"
CURLY_STRING = '[\u201c\u201d\u201e][^\u201c\u201d"\n]*[\u201c\u201d"]'
PLAIN_SYMBOLS = str.maketrans(
    dict.fromkeys(DASHES, "-")
    | {"\u2217": "*", "\u223c": "~", "\u02dc": "~", "\u2264": "<=", "\u2265": ">=", "\u2260": "!="}
)
PLAIN_LETTERS = str.maketrans(
    {"\ufb00": "ff", "\ufb01": "fi", "\ufb02": "fl", "\ufb03": "ffi", "\ufb04": "ffl"}
)
CURLY_LOCAL = re.compile("[\u2018`](\\w+)[\u2019']")
# A command in a log: after a dot, and with any further lines after a >.
LOGGED = re.compile(r"\.(?![^ \t\xa0\n]).*(?:\n[ \t]*>.*)*")

# A log cuts a line that fills its width, even inside a word. Print breaks shorter lines at a space.
_FULL_LINE = 72
_CONTINUED = re.compile(r"(?<!\S)///")


def without_prompts(logged: str) -> str:
    """Return the command that `LOGGED` matched as it was typed, on as many lines as it had."""
    previous, *others = (line.lstrip() for line in logged.split("\n"))
    command = previous[1:]
    for line in others:
        rest = line[1:].removeprefix(" ")
        if _CONTINUED.search(command.rpartition("\n")[2]):
            command += f"\n{rest}"
        elif len(previous) >= _FULL_LINE:
            command += rest
        elif command[-1:].isdigit() and rest[:1].isdigit():
            message = "this > may cut one number or part two; put the command on one line"
            raise CommandError(message, Place(line, 0, 1))
        else:
            command += f" {rest}"
        previous = line
    return command + "\n" * (len(others) - command.count("\n"))
