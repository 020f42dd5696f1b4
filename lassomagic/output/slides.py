"""Pictures for a projector: fixed axes with large labels, and named shapes that move on them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from lassomagic.arrays import Floats
from lassomagic.output.drawing import PALETTE, PIXELS_PER_INCH
from lassomagic.output.panels import _Panels

BLUE, ORANGE, GREEN, PINK, _, SKY, _ = PALETTE
PALE = "#E8E8E8"
_WIDTH, _HEIGHT = 9.0, 4.6
WIDTH_IN_PIXELS = round(_WIDTH * PIXELS_PER_INCH)
_LARGE, _MEDIUM = 15, 13

_Range = tuple[float, float]


class Slide(_Panels):
    """Build it within `house_style`. Labels go to one legend on top, where no shape can reach."""

    def __init__(self, panels: int) -> None:
        super().__init__(_HEIGHT)
        self._figure.set_figwidth(_WIDTH)
        self._grid = self._figure.add_gridspec(1, panels, wspace=0.06)
        self._artists: list[Artist] = []
        self._movers: dict[str, Callable[[Floats], object]] = {}

    def panel(self, at: int, across: str, up: str, *, x: _Range, y: _Range) -> Axes:
        axes = self._figure.add_subplot(self._grid[at], xlim=x, ylim=y)
        axes.set_xlabel(across, fontsize=_LARGE)
        axes.set_ylabel(up, fontsize=_LARGE)
        axes.tick_params(labelsize=_MEDIUM)
        axes.grid(visible=False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        if y[0] < 0:
            axes.axhline(0, color="#777777", linewidth=0.8)
        return axes

    def plane(self, at: int, *, x: _Range, y: _Range) -> Axes:
        """Return a panel of two coefficients, on which a circle is round."""
        axes = self.panel(at, "b1", "b2", x=x, y=y)
        axes.set_aspect("equal")
        axes.axvline(0, color="#777777", linewidth=0.8)
        return axes

    def line(self, name: str, axes: Axes, colour: str, **style: Any) -> None:
        """Its shape is a run of points, or several runs of equal length."""
        (line,) = axes.plot([], [], color=colour, **{"linewidth": 3, **style})

        def move(points: Floats) -> None:
            runs = points.reshape((1,) * (3 - points.ndim) + points.shape)
            gaps = np.full((len(runs), 1, 2), np.nan)
            line.set_data(*np.concatenate([runs, gaps], axis=1).reshape(-1, 2).T)

        self._add(name, move, line)

    def point(self, name: str, axes: Axes, colour: str, **style: Any) -> None:
        is_hollow = "markerfacecolor" in style
        usual = {"marker": "o", "markersize": 11, "markeredgewidth": 2.5 if is_hollow else 0.5}
        self.line(name, axes, colour, linestyle="", clip_on=False, **usual | style)

    def area(self, name: str, axes: Axes, colour: str, **style: Any) -> None:
        fill, style = to_rgba(colour, 0.2), {"linewidth": 3, **style}
        area = Polygon([(0, 0)], facecolor=fill, edgecolor=colour, **style)
        self._add(name, area.set_xy, axes.add_patch(area))

    def cells(self, name: str, axes: Axes, colour: str, label: str) -> None:
        cells = PolyCollection([], facecolor=colour, edgecolor="white", linewidth=2, label=label)
        self._add(name, lambda boxes: cells.set_verts(list(boxes)), axes.add_collection(cells))

    def row_numbers(self, name: str, axes: Axes, most: int) -> None:
        """Numbers from 1 in place of the ticks. The shape is their heights."""
        # The widest is laid out unseen, to keep room for those that come and go.
        axes.set_yticks([0.5], [str(most)], alpha=0)
        axes.tick_params(axis="y", length=0)
        axes.spines[:].set_visible(False)
        style: dict[str, Any] = {"ha": "right", "va": "center_baseline", "fontsize": _MEDIUM}
        beside = axes.get_yaxis_transform()
        texts = [
            axes.text(-0.003, 0.5, str(at + 1), transform=beside, **style) for at in range(most)
        ]

        def move(heights: Floats) -> None:
            for at, text in enumerate(texts):
                text.set(visible=at < len(heights), y=heights[min(at, len(heights) - 1)])

        self._add(name, move, *texts)

    def finish(self) -> None:
        """Draw all that never moves."""
        keys: dict[str, Artist] = {}
        for axes in self._figure.axes:
            axes.title.set_fontsize(_LARGE)
            handles, labels = axes.get_legend_handles_labels()
            keys |= dict(zip(labels, handles, strict=True))
        self._figure.legend(
            list(keys.values()),
            list(keys),
            loc="outside upper center",
            ncols=len(keys),
            frameon=False,
            fontsize=_MEDIUM,
            columnspacing=1.2,
            handletextpad=0.5,
        )
        self._freeze(self._artists)

    def picture(self, **shapes: ArrayLike) -> bytes:
        """Return a PNG with each shape, by name, at these coordinates."""
        for name, move in self._movers.items():
            move(np.asarray(shapes[name], dtype=float))
        return self._png()

    def _add(self, name: str, move: Callable[[Floats], object], *artists: Artist) -> None:
        self._movers[name] = move
        self._artists += artists
        for artist in artists:
            artist.set_in_layout(False)
