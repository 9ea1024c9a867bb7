"""The Template page."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gnssweight.core.arrays import Floats
from gnssweight.core.baseline import Role
from gnssweight.core.signals import signal_name
from gnssweight.core.table import Table
from gnssweight.figures.canvas import Figure
from gnssweight.figures.templates import delta_histogram, offsets_figure
from gnssweight.server.view import View
from gnssweight.settings import PARAMETERS
from gnssweight.weighting.constants import ALPHA
from gnssweight.weighting.station_templates import Origin
from gnssweight.weighting.template import Curve
from gnssweight.weighting.template_fit import FIT_PARAMETERS, HANDLES_DEG
from layouts import controls, saved, ui
from layouts.controls import Automatic
from layouts.formula import SUPERSCRIPTS, number
from layouts.schemes import alpha_advice
from layouts.ui import Node

ATTENUATED_DB = 6
REACH_DB = 10.0  # of the sliders; more can be typed


class Station(NamedTuple):
    role: Role
    curve: Curve | None
    origin: Origin
    other_gain_db: float | None  # how much higher than the base it reads, with equipment of the same name
    figure: Figure
    delta_db: Floats  # above the elevation mask


def page(
    view: View,
    signals: Sequence[str],
    signal: str,
    stations: Sequence[Station],
    *,
    lacking: str = "",
    notices: Sequence[str] = (),
    automatic: Mapping[str, Automatic] | None = None,
    effect: Table | None = None,
    advice: str | None = None,
) -> Node:
    """`lacking` says why two stations give no baseline, and `advice` that α is too strong."""
    roles = [station.role for station in stations]
    sources = [*(["template_source"] if len(roles) > 1 else []), *(f"{role}_template" for role in roles)]
    alone = f"There is no baseline, so this is the rover alone. {lacking}"
    choose = controls.select("signal", "Signal", {name: signal_name(name) for name in signals}, signal)
    return ui.page(
        ui.notice(alone, "warning", ui.link("Check the data", "data", "button")) if lacking else None,
        saved.in_force(view),
        _finding(stations[-1], signal),
        ui.columns(*(_station(view, station) for station in stations)),
        _effect(effect, advice) if effect else None,
        ui.warnings(notices),
        ui.columns(_histogram(stations), *_offsets(stations[-1])),
        side=[
            ui.section("Shown", choose),
            controls.section(view, "SIGMA-Δ", [ALPHA], automatic=automatic) if automatic else None,
            controls.section(view, "Fit", FIT_PARAMETERS),
            controls.section(view, "Source", [PARAMETERS[name] for name in sources]),
            _by_hand(view, roles, signal),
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
    known_db, name = rover.delta_db[np.isfinite(rover.delta_db)], signal_name(signal)
    if not len(known_db):
        return ui.headline(f"The rover has no C/N0 on {name} above the elevation mask.", tone="warning")
    percent = 100 * np.mean(known_db > ATTENUATED_DB)
    text = f"At the rover, {percent:.0f} % of {name} lies more than {ATTENUATED_DB} dB below the template."
    meaning = "The template is the C/N0 of a clear signal, and Δ is how far a signal falls short of it."
    if (gain_db := rover.other_gain_db) is not None and rover.origin != "saved":
        outcome = (
            "it has a template of its own" if rover.origin == "fitted" else "the base's does not suit it"
        )
        meaning += (
            f" The rover reads {abs(gain_db):.1f} dB {'higher' if gain_db > 0 else 'lower'} than the base on "
            f"this signal, so {outcome}."
        )
    return ui.headline(text, meaning, "info")


def _station(view: View, station: Station) -> Node:
    role = station.role
    name = view.project.title_of(getattr(view.project, role))
    is_adjusted = bool(view.settings.template_adjustments)
    origin = {"fitted": "fitted here", "lent": "the base's", "saved": "a saved one"}[station.origin]
    return ui.card(
        role.capitalize(),
        ui.plot(f"template-{role}", station.figure, 300, drag="drag"),
        ui.muted(f"{name}. Template: {origin}."),
        help="The stronger the blue, the more values fall there. Each is shown less its satellite's offset. "
        "Drag a point up or down to change the template.",
        tools=[ui.button("Save template", "save", role, symbol="download")],
        note=_coefficients(station.curve, is_adjusted) if station.curve else None,
    )


def _coefficients(curve: Curve, is_adjusted: bool) -> str:
    fitted = curve.fitted
    if not (fitted and fitted.coefficients):
        return "In dB-Hz: " + ", ".join(f"{curve.cn0_dbhz[at]:.1f} at {at}°" for at in HANDLES_DEG) + "."
    constant, *others = fitted.coefficients
    powers = ("e", *(f"e{power}".translate(SUPERSCRIPTS) for power in range(2, len(others) + 1)))
    terms = "".join(
        f" {'−' if value < 0 else '+'}\u00a0{number(abs(value), 4)}\u00a0{power}"
        for value, power in zip(others, powers, strict=False)
    )
    low, high = fitted.span_deg
    simplified = " The data carry no higher degree." * fitted.simplified
    title = "Before adjusting" if is_adjusted else "Fit"
    return f"{title}: {constant:.2f}{terms} dB-Hz, at elevation e from {low:.0f}° to {high:.0f}°.{simplified}"


def _effect(effect: Table, advice: str | None) -> Node:
    return ui.card(
        effect.title,
        ui.table("template-effect", effect),
        alpha_advice(advice),
        note=effect.note,
    )


def _histogram(stations: Sequence[Station]) -> Node:
    figure = delta_histogram({station.role.capitalize(): station.delta_db for station in stations})
    meaning = "A clear site has a narrow peak near zero. The tail to the right is what SIGMA-Δ weights down."
    return ui.figure_card("delta-histogram", "Distribution of Δ", figure, 220, help=meaning)


def _offsets(rover: Station) -> list[Node]:
    if not (rover.curve and rover.curve.satellite_offsets_db):
        return []
    meaning = "How much stronger each satellite transmits than the middle one. It is added to the template."
    switches = len(rover.curve.switches)
    note = f"Stretches of lower transmit power that are followed as well: {switches}." * bool(switches)
    figure = offsets_figure(rover.curve)
    return [ui.figure_card("offsets", "Power of each satellite", figure, 220, help=meaning, note=note)]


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
        controls.segments("station", f"Template of {signal_name(signal)}", choices, role, help=meaning),
        ui.box("handles", *sliders),
        ui.row(clear if changes else None),
        open=bool(adjustments),
        changed=len(adjustments),
    )
