"""The Template page."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gnssweight.core.arrays import Floats
from gnssweight.core.baseline import Role
from gnssweight.figures.canvas import Figure
from gnssweight.server.view import View
from gnssweight.settings import PARAMETERS
from gnssweight.weighting.template_fit import FIT_PARAMETERS, HANDLES_DEG
from layouts import controls, saved, ui
from layouts.ui import Node

ATTENUATED_DB = 6
REACH_DB = 10.0  # of the sliders; more can be typed


class Station(NamedTuple):
    role: Role
    origin: str  # of its template
    figure: Figure
    delta_db: Floats


def page(
    view: View,
    signals: Sequence[str],
    signal: str,
    stations: Sequence[Station],
    histogram: Figure,
    lacking: str,
) -> Node:
    """`lacking` says why two stations give no baseline."""
    roles = [station.role for station in stations]
    sources = [*(["template_source"] if len(roles) > 1 else []), *(f"{role}_template" for role in roles)]
    meaning = "A clear site has a narrow peak near zero. The tail to the right is what SIGMA-Δ weights down."
    alone = f"There is no baseline, so this is the rover alone. {lacking}"
    return ui.page(
        ui.notice(alone, "warning", ui.link("Check the data", "data", "button")) if lacking else None,
        saved.in_force(view),
        ui.row(
            controls.segments("signal", "", {name: name for name in signals}, signal),
            _finding(stations[-1], signal),
        ),
        ui.columns(*(_station(view, station) for station in stations)),
        ui.figure_card("delta-histogram", "Distribution of Δ", histogram, 200, help=meaning),
        side=[
            controls.section(view, "Fit", FIT_PARAMETERS),
            _by_hand(view, roles, signal),
            controls.section(view, "Source", [PARAMETERS[name] for name in sources]),
        ],
    )


def without_cn0() -> Node:
    return ui.empty(
        "These files hold no C/N0",
        "A template needs signal strengths. Convert the raw data again with the S observables.",
        ui.link("Check the data", "data", "button primary"),
        symbol="curve",
    )


def _finding(rover: Station, signal: str) -> Node:
    known_db = rover.delta_db[np.isfinite(rover.delta_db)]
    if not len(known_db):
        return ui.muted(f"The rover has no C/N0 on {signal}.")
    percent = 100 * np.mean(known_db > ATTENUATED_DB)
    text = f"At the rover, {percent:.0f} % of {signal} lies more than {ATTENUATED_DB} dB below the template."
    return ui.box("sentence", text)


def _station(view: View, station: Station) -> Node:
    role = station.role
    save = ui.button("Save template", "save", role, symbol="download")
    name = view.project.base if role == "base" else view.project.rover
    return ui.figure_card(
        f"template-{role}",
        role.capitalize(),
        station.figure,
        300,
        help="The stronger the blue, the more C/N0 values fall there.",
        tools=[save],
        note=f"{name}. Template: {station.origin}.",
    )


def _by_hand(view: View, roles: Sequence[Role], signal: str) -> Node:
    role = view.choice("station", roles, "rover")
    adjustments = view.settings["template_adjustments"]
    changes = {at: db for who, name, at, db in adjustments if (who, name) == (role, signal)}
    sliders = [
        controls.slider(
            f"handle-{at}", f"{at}°", changes.get(at, 0.0), (-REACH_DB, REACH_DB), 0.1,
            unit="dB", target="action", action="adjust", about=[role, signal, at],
        )
        for at in HANDLES_DEG
    ]  # fmt: skip
    meaning = (
        "Raises or lowers the template at each elevation. A rover that uses the base's template follows it."
    )
    choices = {each: each.capitalize() for each in roles}
    clear = ui.button("Undo them", "adjust", [[role, signal], 0], kind="quiet", symbol="undo")
    return ui.section(
        "Adjust by hand",
        controls.segments("station", f"Template of {signal}", choices, role, help=meaning),
        ui.box("handles", *sliders),
        ui.row(clear if changes else None),
        changed=len(adjustments),
    )
