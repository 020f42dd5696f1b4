"""Fonts for the characters in a figure that matplotlib's own font lacks."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

_HOUSE_FONT = "DejaVu Sans"
# These have a placeholder for every character.
_PLACEHOLDER_FONTS = ("Last Resort", ".LastResort", "LastResort")


def cover_characters(figure: Figure) -> None:
    """Borrow from the installed fonts. A character that none has is shown as in `[U+1F600]`."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    lacking = {char for text in texts for char in text.get_text() if not char.isascii()}
    families = []
    for family, path in _old_and_new_fonts() if lacking else ():
        if found := _characters_in(path, lacking):
            families.append(family)
            lacking -= found
        if not lacking:
            break
    codes = {ord(char): f"[U+{ord(char):X}]" for char in lacking}
    for text in texts:
        text.set_fontfamily(list(dict.fromkeys([_HOUSE_FONT, *families])))
        text.set_text(text.get_text().translate(codes))


def _old_and_new_fonts() -> Iterator[tuple[str, str]]:
    """Yield the known fonts, and then all of them after a fresh search.

    Matplotlib lists the fonts once, and so misses those that were installed later.
    """
    yield from _fonts()
    listed = {font.fname for font in font_manager.fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - listed):
        with suppress(OSError, RuntimeError, ValueError):
            font_manager.fontManager.addfont(path)
    yield from _fonts()


def _fonts() -> Iterator[tuple[str, str]]:
    """Yield each upright family with its file, in an order that never varies: ours, then sans
    serif.
    """
    names = {
        font.name
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight == 400
        if not font.name.startswith(_PLACEHOLDER_FONTS)
    }
    for name in sorted(names, key=lambda name: (name != _HOUSE_FONT, "Sans" not in name, name)):
        yield name, font_manager.findfont(font_manager.FontProperties(family=[name]))


def _characters_in(path: str, wanted: set[str]) -> set[str]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):
        return set()
    return {char for char in wanted if font.get_char_index(ord(char))}
