"""The Compare page."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from dash import html

from gnssweight.analysis.verdict.ranking import Verdict
from gnssweight.core.table import Table
from gnssweight.figures.canvas import Figure
from gnssweight.figures.positions import DEVIATIONS
from gnssweight.schemes.catalogue import SCHEMES
from gnssweight.server.view import View
from gnssweight.settings import PARAMETERS, SECTIONS
from gnssweight.storage.project import Project
from layouts import controls, saved, ui
from layouts.controls import Automatic
from layouts.preparation import notices
from layouts.ui import Node

AGAINST = {"distance": "Distance", "time": "Time"}
AXES = {"east": "East", "north": "North", "up": "Up"}
ALL_SATELLITES = "all"

AT_HAND = ("alpha", "threshold", "v_m2", "c_m2hz", "elevation_mask_deg", "session_s")
TITLES = {"Data and sessions": "Masks and time window", "Schemes": "More for these schemes"}
LONG_ONLY = ("Troposphere", "Water vapour")  # sections
MOST_REFERENCES = 6


def side(view: View, automatic: Mapping[str, Automatic]) -> list[Node]:
    """The settings that matter most, then every other one that the selected schemes use."""
    at_hand = [PARAMETERS[name] for name in AT_HAND]
    used = {parameter for scheme in view.schemes for parameter in SCHEMES[scheme].parameters}
    if any(SCHEMES[scheme].is_robust(view.settings) for scheme in view.schemes):
        used.add(PARAMETERS["threshold"])
    idle = [each.name for each in at_hand if each.symbol and each not in used]
    automatic = {**automatic, **dict.fromkeys(idle, Automatic(remark="No selected scheme uses it."))}
    sections = [
        ui.section("Schemes", controls.scheme_picker(view)),
        controls.section(view, "Weights and sessions", at_hand, automatic=automatic),
    ]
    for title, declared in SECTIONS.items():
        rest = [each for each in declared if each not in at_hand and (title != "Schemes" or each in used)]
        if declared and (view.study.baseline.is_long or title not in LONG_ONLY):
            sections.append(
                controls.section(view, TITLES.get(title, title), rest, open=False, automatic=automatic)
            )
    return [*sections, ui.row(ui.button("Reset the settings", "reset", kind="quiet", symbol="undo"))]


def summary(
    view: View,
    judged: Verdict,
    table: Table,
    fixed_fraction: float,
    warnings: Sequence[str],
    pinned: Project | None,
) -> Node:
    pin = ui.button(
        "Pin", "pin", True, symbol="pin", title="Pin this result, to compare it with the next settings"
    )
    baseline = view.study.baseline
    signals = " ".join(baseline.signal_labels)
    about = f"{baseline.length_m:,.1f} m · {signals} · {100 * fixed_fraction:.0f} % fixed"
    urgent, others = notices(view, warnings, fixed_fraction)
    folded = html.Details([html.Summary(f"{len(others)} note{'s' * (len(others) > 1)}"), ui.warnings(others)])
    return ui.box(
        "summary",
        urgent,
        saved.in_force(view),
        ui.headline(judged.sentence, judged.detail, "info" if judged.within_noise else "good", [pin]),
        ui.box("stack", _pin_notice(view.project, pinned) if pinned else None),
        ui.card(
            None,
            ui.table("comparison", table),
            ui.box("footnotes", folded if others else None, html.Span(about)),
            note=table.note,
        ),
    )


def _pin_notice(now: Project, pinned: Project) -> Node:
    before, after = (asdict(project.setup) | dict(project.settings) for project in (pinned, now))
    changes = [_change(name, before[name], after[name]) for name in after if before[name] != after[name]]
    text = (
        f"Changed since the pin: {'; '.join(changes)}." if changes else "Pinned. Change a setting to compare."
    )
    back = ui.button("Go back to it", "restore", kind="quiet", symbol="undo", disabled=not changes)
    return ui.notice(text, "info", back, ui.button("Unpin", "pin", False, kind="quiet", symbol="close"))


def _change(name: str, before: Any, after: Any) -> str:
    declared = PARAMETERS.get(name)
    label = (declared.symbol or declared.label.lower()) if declared else name.replace("_xyz_m", " position")
    if declared is None or declared.kind == "structured":
        return label

    def text(value: Any) -> str:
        if declared.kind == "number":
            return "auto" if value is None else f"{value:g}"
        return declared.choices.get(value) or ("on" if value else "off")

    unit = declared.unit if declared.unit in ("", "°") else f" {declared.unit}"
    return f"{label} {text(before)} → {text(after)}{unit if after is not None else ''}"


def deviation_card(view: View, figure: Figure, component: str, against: str | None) -> Node:
    settings = view.settings
    line = (
        "a fitted straight line"
        if view.study.moves
        else f"a line with azimuth {settings['track_azimuth_deg']:g}°"
    )
    meaning = (
        f"Each epoch's distance from {'the reference track' if settings['track'] else line}; right is "
        "positive. East, north and up are from the control solution. Drag to zoom, double-click to show all."
    )
    narrow = ui.button("Use only this stretch", "narrow", title="Make the zoomed stretch the time window")
    widen = ui.button("Use all the data", "widen", symbol="undo", title="Remove the time window")
    tools = [
        narrow if view.zoom else widen if settings["start"] or settings["end"] else None,
        controls.segments("against", "", AGAINST, against) if against else None,
        controls.segments("deviation", "", DEVIATIONS, component),
    ]
    return ui.figure_card("cross-track", "Deviation of single epochs", figure, 250, help=meaning, tools=tools)


def repeatability_card(figure: Figure, count: int, session_s: float) -> Node:
    meaning = (
        "The weighted scatter of the solutions (Collins & Langley 1999, eq. 2); lower is better. It trusts "
        "each scheme's own formal errors, so the unweighted scatter is marked too."
    )
    length = f"{session_s / 60:.3g} min" if session_s >= 60 else f"{session_s:g} s"
    basis = ui.muted(f"{count:,} × {length}" if session_s else f"{count:,} epochs")
    return ui.figure_card(
        "repeatability", "Short-term repeatability", figure, 230, help=meaning, tools=[basis]
    )


def sessions_card(figure: Figure, axis: str) -> Node:
    meaning = (
        "Each session's position, measured from the control solution. With few sessions in view, bars show "
        "95 % intervals that allow for correlation in time, and float sessions are pale."
    )
    tools = [controls.segments("session-component", "", AXES, axis)]
    return ui.figure_card("sessions", "Session positions", figure, 230, help=meaning, tools=tools)


def plan_card(figure: Figure) -> Node:
    meaning = "The rover from above. Set another reference track under Cross-track, at the left."
    return ui.figure_card("track", "Track", figure, 230, help=meaning)


def phase_card(
    labels: Sequence[str],
    chosen: str,
    references: Sequence[str],
    delta: Figure | None,
    sigma: Figure,
    residual: Figure,
) -> Node:
    choices = {ALL_SATELLITES: "All satellites"} | {label: label for label in sorted(labels)}
    choices[labels[0]] += " (largest residuals)"
    against = ", ".join(references[:MOST_REFERENCES]) + (
        " and others" if len(references) > MOST_REFERENCES else ""
    )
    note = f"Double differences of {chosen} against {against}. While it is the reference, it has none."
    if chosen == ALL_SATELLITES:
        note = "Δ and the residuals show the range of all satellites, and σ their geometric mean."
    meaning = (
        "Δ is the C/N0 that a signal lacks against its template. A good model's σ follows the scatter of the "
        "double-difference residuals, and rises where they are biased."
    )
    no_delta = ui.notice("The rover recorded no C/N0, so there is no Δ.")
    return ui.card(
        "Phases: Δ, σ and residuals",
        ui.plot("delta", delta, 200) if delta else no_delta,
        ui.plot("sigma", sigma, 250),
        ui.plot("residuals", residual, 250),
        help=meaning,
        tools=[controls.select("satellite", "Satellite", choices, chosen)],
        note=note,
    )
