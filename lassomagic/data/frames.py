"""Which DataFrame a command works on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from lassomagic.data.dataset import Dataset, Declaration
from lassomagic.data.foreign import check_frame, library_of
from lassomagic.errors import DataError, Place, suggestion
from lassomagic.syntax.varlist import Name
from lassomagic.wording import listed

# The name of a frame that was handed to the session, and has none in the namespace.
UNNAMED = ""


@dataclass(frozen=True)
class FrameChoice:
    """Frames are kept by name and looked up each time, so that rebinding a name is seen."""

    chosen: str | None = None
    given: Any = None
    declarations: Mapping[str, Declaration] = field(default_factory=dict)


class Frames:
    def __init__(self, choice: FrameChoice, namespace: Mapping[str, object]) -> None:
        self._choice, self._namespace = choice, namespace

    def names(self) -> list[str]:
        """Return the namespace's frames, less IPython's `_`, `_12` and other private names."""
        return [
            name
            for name, value in list(self._namespace.items())
            if not name.startswith("_") and library_of(value)
        ]

    def all_columns(self) -> set[str]:
        names = self.names() + ([UNNAMED] if self._choice.given is not None else [])
        return {column for name in names for column in self.heading(name).columns}

    def named(self, name: str, place: Place | None = None) -> Dataset:
        return Dataset(self._frame(name, place), name, self._choice.declarations.get(name))

    def heading(self, name: str) -> Dataset:
        """Return the frame's variables, without what was declared of it."""
        return Dataset(self._frame(name), name)

    def _frame(self, name: str, place: Place | None = None) -> object:
        if name != UNNAMED and name not in self._namespace:
            hint = suggestion(name, self.names()) or "; choose another with use"
            raise DataError(f"there is no DataFrame named {name}{hint}", place)
        frame = self._choice.given if name == UNNAMED else self._namespace[name]
        check_frame(frame, name, place)
        return frame

    def find(self, variables: Sequence[Name] = (), fallback: str | None = None) -> Dataset:
        """Return the chosen frame; else the fallback; else the only one that has the variables."""
        if self._choice.chosen is not None:
            return self.named(self._choice.chosen)
        if fallback in self.names():
            return self.named(str(fallback))
        candidates = self._distinct()
        if not candidates:
            raise DataError("there are no data: make a DataFrame, or try sysuse housing")
        scores = [_score(dataset, variables) for dataset in candidates]
        best = [d for d, score in zip(candidates, scores, strict=True) if score == max(scores)]
        if len(best) > 1 and max(scores)[0] == len(variables):
            names = [dataset.name for dataset in best]
            raise DataError(
                f"this could be about {listed(names, 'or')}; "
                f"choose with use {names[0]}, or with the option data({names[0]})"
            )
        # Where no frame has them all, the nearest gives the most helpful error.
        return self.named(best[0].name)

    def _distinct(self) -> list[Dataset]:
        """Return the notebook's frames, each once even if it has several names."""
        names = sorted(self.names(), key=lambda name: name not in self._choice.declarations)
        by_identity: dict[int, str] = {}
        for name in names:
            by_identity.setdefault(id(self._namespace[name]), name)
        return [self.heading(name) for name in by_identity.values()]


def _score(dataset: Dataset, variables: Sequence[Name]) -> tuple[int, bool]:
    """Return how many of the variables it has, and whether it has them without abbreviation."""
    found = 0
    for name in variables:
        try:
            found += bool(dataset.expand(name))
        except DataError:
            continue
    return found, all(name.is_pattern or name.text in dataset for name in variables)
