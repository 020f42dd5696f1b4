"""The controls of the explorers, in plain ipywidgets."""

from __future__ import annotations

import base64
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
from IPython.core.interactiveshell import InteractiveShell

from lassomagic.errors import CommandError, LassoMagicError
from lassomagic.estimators.criteria import CRITERION_NAMES
from lassomagic.families.lasso.estimates import SelectionEstimates
from lassomagic.families.lasso2.estimates import PenalizedEstimates
from lassomagic.families.lassologit.estimates import LogitEstimates
from lassomagic.families.rlasso.estimates import RigorousEstimates
from lassomagic.interpreter import Interpreter
from lassomagic.notebook.explorer.logistic import LogitExploration
from lassomagic.notebook.explorer.path import PathExploration
from lassomagic.notebook.explorer.rigorous import RigorousExploration
from lassomagic.notebook.explorer.scene import Scene, as_if_typed
from lassomagic.notebook.explorer.selection import KnotExploration, SelectionExploration
from lassomagic.notebook.live import row, show_live, still_html
from lassomagic.notebook.screen import is_rich, publish, text_bundle
from lassomagic.output.blocks import Block, Style, Text
from lassomagic.output.html import image_tag, to_html
from lassomagic.output.panels import WIDTH_IN_PIXELS
from lassomagic.results.estimates import Estimates

_GAMMAS = (0.0001, 0.0003, 0.001, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
_NARROW = {"description_width": "initial"}


class Explorer:
    """The picture, the table and the button that all explorers have. `controls` are by name."""

    def __init__(
        self, scene_of: Callable[[], Scene], interpreter: Interpreter, style: Style
    ) -> None:
        self._scene_of, self._interpreter, self._style = scene_of, interpreter, style
        self._is_busy = False
        self.scene = scene_of()
        self.controls: dict[str, Any] = {}
        self.picture = widgets.HTML(layout={"flex": f"0 1 {WIDTH_IN_PIXELS}px", "margin": "0"})
        self.table, self.message = widgets.HTML(layout={"margin": "0 0 0 16px"}), widgets.HTML()
        self.use = widgets.Button(description="Use this model", button_style="primary")
        self.use.disabled = not self.scene.command
        self.use.on_click(lambda _: self._adopt())
        self._paint()

    def show(self, shell: InteractiveShell) -> None:
        """The live explorer, and under it a still copy that shows wherever the widget cannot."""
        scene, table = self.scene, text_bundle(shell, self.scene.blocks, self._style)
        if is_rich(shell):
            subject = f"{scene.command}{table['text/plain']}"
            body = row(self.picture, self.table, align_items="flex-start")
            show_live(shell, [*self._control_rows(), self.message, body], subject)
            # LaTeX takes one form of each output, so the picture and the table are two outputs.
            # In HTML the first holds both, side by side.
            picture = {
                "text/html": still_html(subject, self.picture.value, self.table.value),
                "image/png": base64.b64encode(scene.image).decode(),
            }
            about = {"width": WIDTH_IN_PIXELS, "alt": scene.description}
            publish(shell, picture, {"image/png": about})
            table["text/html"] = still_html(subject)
        publish(shell, table)

    def _control_rows(self) -> list[Any]:
        raise NotImplementedError

    def _sync_controls(self) -> None:
        """Move the controls that another one's change has affected."""

    def _watch(self, name: str, control: Any, change: Callable[[Any], None]) -> Any:
        self.controls[name] = control
        control.observe(lambda event: self._apply(lambda: change(event["new"])), "value")
        return control

    def _apply(self, change: Callable[[], None]) -> None:
        if self._is_busy:
            return
        self._is_busy = True
        try:
            change()
            self.scene = self._scene_of()
            self._sync_controls()
            self._paint()
            self._say()
        except LassoMagicError as error:
            self._say(Text(error.message, "warning"))
        finally:
            self._is_busy = False

    def _paint(self) -> None:
        scene = self.scene
        self.picture.value = image_tag(scene.image, "image/png", scene.description, WIDTH_IN_PIXELS)
        self.table.value = to_html(scene.blocks, self._style)

    def _say(self, *blocks: Block) -> None:
        self.message.value = to_html(blocks, self._style) if blocks else ""

    def _adopt(self) -> None:
        command = self.scene.command
        self._interpreter.adopt(as_if_typed(self.scene.estimates, command))
        self._offer(command)

    def _offer(self, *commands: str) -> None:
        self._say(
            Text("This model is active now. To keep it in the notebook, put this in a cell:"),
            *(
                Text(f"%{'do ' if each.startswith('set ') else ''}{each}", "code")
                for each in commands
            ),
        )


class _SlidingExplorer(Explorer):
    """A slider along a path, and a button for each rule that picks a point of it."""

    def __init__(
        self, path: PathExploration | KnotExploration, interpreter: Interpreter, style: Style
    ) -> None:
        super().__init__(path.scene, interpreter, style)
        self._path = path
        slider = widgets.IntSlider(
            path.position,
            min=0,
            max=path.count - 1,
            description="lambda: strong",
            readout=False,
            style=_NARROW,
            layout={"flex": "1 1 auto", "max_width": f"{WIDTH_IN_PIXELS - 60}px"},
        )
        self._watch("lambda", slider, lambda position: setattr(path, "position", position))
        self._sliders = [slider, widgets.Label("weak")]
        self._buttons = [self._button(rule) for rule in path.bookmarks()]

    def _button(self, rule: str) -> Any:
        name = CRITERION_NAMES.get(rule, rule)
        tooltip = "Jump to the lambda that " + (
            "was selected" if rule == "selected" else f"{name} picks"
        )
        layout = {"width": "auto", "min_width": "64px"}
        button = widgets.Button(description=name, tooltip=tooltip, layout=layout)
        button.on_click(lambda _: self._apply(lambda: self._path.jump(rule)))
        self.controls[rule] = button
        return button

    def _control_rows(self) -> list[Any]:
        return [row(*self._sliders), row(widgets.Label("Jump to"), *self._buttons, self.use)]

    def _sync_controls(self) -> None:
        # A lower maximum moves the slider too, but changes are ignored while the explorer is busy.
        slider, path = self.controls["lambda"], self._path
        slider.max, slider.value = path.count - 1, path.position


class PathExplorer(_SlidingExplorer):
    def __init__(self, path: PathExploration, interpreter: Interpreter, style: Style) -> None:
        super().__init__(path, interpreter, style)
        if path.has_alpha:
            alpha = widgets.FloatSlider(
                path.alpha,
                min=0,
                max=1,
                step=0.05,
                description="alpha (0 ridge, 1 lasso)",
                continuous_update=False,
                style=_NARROW,
                layout={"width": "370px", "margin": "2px 2px 2px 24px"},
            )
            self._watch("alpha", alpha, lambda value: path.set_alpha(round(value, 6)))
            self._sliders.append(alpha)


class SelectionExplorer(_SlidingExplorer):
    def __init__(self, fits: KnotExploration, interpreter: Interpreter, style: Style) -> None:
        super().__init__(fits, interpreter, style)
        self._fits = fits
        if len(fits.path_ids) > 1:
            layout = {"width": "140px", "margin": "2px 2px 2px 24px"}
            path_ids = widgets.Dropdown(
                options=list(fits.path_ids.items()), value=fits.path_id, layout=layout
            )
            self._sliders.append(self._watch("path_id", path_ids, fits.set_path))

    def _sync_controls(self) -> None:
        super()._sync_controls()
        if "path_id" in self.controls:
            self.controls["path_id"].value = self._fits.path_id

    def _adopt(self) -> None:
        commands = [*self._fits.recalling(), self.scene.command]
        self._interpreter.state.active = self.scene.estimates
        self._interpreter.journal.extend(commands)
        self._offer(*commands)


class RigorousExplorer(Explorer):
    def __init__(
        self, penalty: RigorousExploration, interpreter: Interpreter, style: Style
    ) -> None:
        super().__init__(penalty.scene, interpreter, style)
        self._penalty = penalty
        shared = {"style": _NARROW, "disabled": not penalty.has_data}
        low, high = min(0.1, penalty.slack), max(3.0, penalty.slack)
        slack = widgets.FloatSlider(
            penalty.slack, min=low, max=high, step=0.05, description="c", **shared
        )
        # A list of values, as a logarithmic slider would round the gamma that was typed.
        gammas = [(f"{gamma:g}", gamma) for gamma in _GAMMAS if gamma != penalty.gamma]
        gammas = sorted([*gammas, ("as fitted", penalty.gamma)], key=lambda pair: pair[1])
        gamma = widgets.SelectionSlider(
            options=gammas, value=penalty.gamma, description="gamma", **shared
        )
        errors = widgets.Dropdown(options=list(penalty.structures), description="Errors", **shared)
        self._watch("c", slack, penalty.set_slack)
        self._watch("gamma", gamma, penalty.set_gamma)
        self._watch("errors", errors, lambda name: setattr(penalty, "structure", name))

    def _control_rows(self) -> list[Any]:
        controls = self.controls
        return [row(controls["c"], controls["gamma"]), row(controls["errors"], self.use)]


# For each kind of estimates: what keeps the state of an exploration, and what shows it.
_EXPLORERS: dict[type[Estimates], tuple[Callable[..., object], Callable[..., Explorer]]] = {
    PenalizedEstimates: (PathExploration, PathExplorer),
    RigorousEstimates: (RigorousExploration, RigorousExplorer),
    SelectionEstimates: (SelectionExploration, SelectionExplorer),
    LogitEstimates: (LogitExploration, SelectionExplorer),
}


def explorer_for(estimates: Estimates, interpreter: Interpreter, style: Style) -> Explorer:
    for kind, (exploration, explorer) in _EXPLORERS.items():
        if isinstance(estimates, kind):
            return explorer(exploration(estimates, interpreter), interpreter, style)
    raise CommandError(
        f"{estimates.command} has no path to explore; try it after lasso2, cvlasso, rlasso, "
        "lasso or lassologit"
    )
