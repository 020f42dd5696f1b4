"""Paragraphs with formulas and citations, apart from any format."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from lassomagic.output.references import Reference


class Piece(NamedTuple):
    """A stretch of a paragraph.

    `text` is plain, or else TeX that both LaTeX and matplotlib's mathtext can set.
    """

    text: str
    kind: Literal["text", "formula", "equation"] = "text"


@dataclass
class Prose:
    paragraphs: list[list[Piece]] = field(default_factory=lambda: [[]])
    references: set[Reference] = field(default_factory=set)

    def say(self, sentence: str, *values: str | Reference) -> None:
        """Add a sentence.

        Formulas stand between dollars. Each `{}` outside them takes a value, as plain text.
        """
        self.references |= {value for value in values if isinstance(value, Reference)}
        texts = (value if isinstance(value, str) else value.citation for value in values)
        for at, part in enumerate(f"{sentence} ".split("$")):
            if at % 2:
                self.paragraphs[-1].append(Piece(part, "formula"))
            else:
                filled = part.format(*(next(texts) for _ in range(part.count("{}"))))
                self.paragraphs[-1].append(Piece(filled))

    def display(self, tex: str) -> None:
        self.paragraphs[-1].append(Piece(tex, "equation"))

    def new_paragraph(self) -> None:
        self.paragraphs.append([])


def tex_number(value: float, digits: int = 7) -> str:
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa
