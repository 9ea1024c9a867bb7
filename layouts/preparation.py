"""The choices that fix the ambiguities anew, and the warnings that call for one."""

from collections.abc import Sequence
from typing import Any

from gnssweight.analysis.verdict.ranking import MOVED
from gnssweight.server.view import View
from gnssweight.storage.catalogue import stations_of
from gnssweight.study import Study
from layouts import controls, ui
from layouts.ui import Node

MODES = {"static": "Static", "kinematic": "Kinematic"}
MODELS = {"auto": "Automatic", "short": "Short", "long": "Long"}
MEANINGS = {
    "mode": "A static rover has one position per session. A kinematic one may move, and has one per epoch.",
    "signals": "A system letter and a RINEX band. By default, all that both receivers share and that help.",
    "model": "The long model removes the ionosphere, estimates the troposphere and applies tides. Automatic "
    "chooses from the length.",
    "base_xyz_m": "The base's marker as X Y Z in metres, or as latitude, longitude and ellipsoidal height. "
    "Left empty, it comes from the header, else from the code.",
}
MOSTLY_FLOAT = 0.5


def setup_section(view: View, study: Study | None) -> Node:
    setup = view.project.setup
    in_use = [*study.baseline.signals, *study.baseline.second_signals] if study else []
    found = _position(study.baseline.base.xyz_m.tolist()) if study else "X Y Z, or latitude longitude height"
    back = ui.button("Choose them automatically", "setup", ["signals", None], kind="quiet", symbol="undo")
    position = _position(setup.base_xyz_m or ())
    return ui.section(
        "Preparation",
        ui.muted("These choices fix the ambiguities anew. The files are not read again."),
        controls.segments("mode", "Rover", MODES, setup.mode, **_sent("mode")),
        controls.chips("signals", "Signals", _offered(view), setup.signals or in_use, **_sent("signals")),
        ui.row(
            back if setup.signals else None, ui.muted("" if view.project.base else "None are shared yet.")
        ),
        controls.segments("model", "Baseline model", MODELS, setup.model, **_sent("model")),
        controls.text(
            "base-position", "Base position", position, placeholder=found, lines=2, **_sent("base_xyz_m")
        ),
    )


def notices(view: View, warnings: Sequence[str], fixed_fraction: float) -> tuple[Node, list[str]]:
    """What calls for action, with the button that takes it; and the other warnings."""
    warnings = list(dict.fromkeys(warnings))
    is_static = view.project.setup.mode == "static" and not view.study.baseline.is_long
    perhaps = [text for text in warnings if is_static and "kinematic mode" in text]
    plainly = [text for text in perhaps if MOVED in text]
    moving, urgent = (plainly or perhaps)[:1], None
    if moving:
        switch = ui.button("Use kinematic mode", "kinematic", kind="primary" if plainly else "plain")
        urgent = ui.notice(moving[0], "warning", switch)
    elif fixed_fraction < MOSTLY_FLOAT and view.page != "data":
        text = f"Only {100 * fixed_fraction:.0f} % of the phases are fixed: this is a float solution."
        urgent = ui.notice(text, "warning")
    return ui.box("stack", urgent), [text for text in warnings if text not in moving]


def _sent(name: str) -> dict[str, Any]:
    return {"target": "action", "action": "setup", "about": name, "help": MEANINGS[name]}


def _position(xyz_m: Sequence[float]) -> str:
    return " ".join(f"{value:.4f}" for value in xyz_m)


def _offered(view: View) -> dict[str, str]:
    """The signals that both stations have, and any others that were asked for."""
    project, stations = view.project, stations_of(view.project.files)
    base, rover = (
        [signal for part in stations.get(label, []) for signal in part.signals.split()]
        for label in (project.base, project.rover)
    )
    shared = [signal for signal in rover if signal in base]
    return {signal: signal for signal in (*shared, *(project.setup.signals or ()))}
