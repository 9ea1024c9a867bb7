"""The Compare page."""

from dataclasses import asdict, replace
from typing import Any

from callbacks.automatic import automatic_values
from gnssweight.analysis.table import Column, Table
from gnssweight.comparison import Verdict, comparison_table, verdict
from gnssweight.core.errors import InputError
from gnssweight.core.gpstime import to_iso
from gnssweight.figures import phases, positions
from gnssweight.preparation.setup import Setup
from gnssweight.result import Result
from gnssweight.server.pages import Page, Zoom
from gnssweight.server.view import StoppedError, View
from gnssweight.settings import Settings
from layouts import compare as layout
from layouts import ui
from layouts.ui import Node


def render(view: View) -> Node:
    results, pinned = _solved(view), _pinned(view)
    before = _solved(pinned) if pinned else {}
    judged = verdict(results)
    table = comparison_table(results, judged)
    if before:
        table = _beside_pinned(table, judged, verdict(before))
    warnings = [*view.study.warnings, *(text for result in results.values() for text in result.warnings)]
    first = next(iter(results.values()))
    return ui.page(
        layout.summary(
            view, judged, table, first.fixed_fraction, warnings, pinned.project if pinned else None
        ),
        *_position_cards(view, results, before, judged),
        _phase_card(view, results),
        side=layout.side(view, automatic_values(view, results)),
    )


def _solved(view: View) -> dict[str, Result]:
    """Computes here what the figures will ask for, so that slow schemes show progress and can be cancelled."""
    for index, result in enumerate(view.results.values()):
        for part, span in enumerate(("whole", "sessions", "epochs")):
            view.progress(
                (3 * index + part) / (3 * len(view.results)), f"Adjusting with {result.scheme.name}"
            )
            result.fit(span)  # type: ignore[arg-type]
    return view.results


def _position_cards(
    view: View, results: dict[str, Result], before: dict[str, Result], judged: Verdict
) -> list[Node]:
    first, moves = next(iter(results.values())), view.study.moves
    component = view.choice("deviation", positions.DEVIATIONS)
    against = view.choice("against", layout.AGAINST) if moves else None
    deviation = positions.deviation_figure(
        results, component, against == "distance", view.zoom, before.get(judged.best or "")
    )
    if moves:
        beside = layout.plan_card(positions.plan_figure(results.get(judged.best or "", first), view.zoom))
    else:
        axis = view.choice("session-component", layout.AXES, "up")
        beside = layout.sessions_card(positions.sessions_figure(results, axis, view.zoom), axis)
    count = len(positions.session_solutions(first))
    of_sessions = len(first.solutions) > 1 and count < len(first.fit("epochs").solutions)
    repeatability = positions.repeatability_figure(results, before)
    return [
        layout.deviation_card(view, deviation, component, against),
        ui.columns(
            layout.repeatability_card(repeatability, count, view.settings["session_s"] if of_sessions else 0),
            beside,
        ),
    ]


def _phase_card(view: View, results: dict[str, Result]) -> Node:
    # Equal weights choose the satellite, so that it does not change under a slider.
    tracks = phases.tracks_by_disturbance(view.study.solve("equal", view.settings, robust=False))
    label = view.choice("satellite", [*tracks, layout.ALL_SATELLITES])
    first, track = next(iter(results.values())), tracks.get(label)
    has_cn0 = "rover" not in view.study.pipeline.stations_without_cn0()
    return layout.phase_card(
        list(tracks),
        label,
        phases.reference_satellites(first, track) if track else [],
        phases.delta_figure(first, track, view.zoom) if has_cn0 else None,
        phases.sigma_figure(results, track, view.zoom),
        phases.residual_figure(results, track, view.zoom),
    )


def _narrow(view: View, _: Any) -> Zoom | None:
    if view.zoom is None:
        return None
    view.change_settings(start=to_iso(view.zoom[0]), end=to_iso(view.zoom[1]))
    return Zoom(None)


def _widen(view: View, _: Any) -> None:
    view.change_settings(start=None, end=None)


def _pin(view: View, keep: Any) -> None:
    project = view.project
    view.set_option(
        "pin", {"setup": asdict(project.setup), "settings": project.settings.to_json()} if keep else None
    )


def _restore(view: View, _: Any) -> None:
    if pinned := _pinned(view):
        view.change(setup=pinned.project.setup, settings=pinned.settings)


def _pinned(view: View) -> View | None:
    """The same files and schemes with the pinned choices; None if these do not suit the files."""
    if not (stored := view.option("pin")):
        return None
    try:
        choices = {
            "setup": Setup.checked(**stored["setup"]),
            "settings": Settings.from_json(stored["settings"]),
        }
        pinned = replace(view, project=replace(view.project, **choices))  # type: ignore[arg-type]
        return pinned if pinned.results else None
    except StoppedError:
        raise
    except (InputError, KeyError, TypeError):
        return None


def _beside_pinned(table: Table, judged: Verdict, before: Verdict) -> Table:
    meaning = f"The same figure with the pinned settings. {before.detail}"
    column = Column("pinned_mm", "Pinned", "mm", 1, help=meaning)
    rows = tuple(row | {column.key: before.score_mm.get(row["scheme"])} for row in table.rows)
    note = (
        ""
        if before.basis == judged.basis
        else f"The pinned figures are of {before.basis}, these of {judged.basis}."
    )
    return replace(table, columns=(*table.columns[:2], column, *table.columns[2:]), rows=rows, note=note)


PAGE = Page(
    "compare", "Compare", "Weighting", "Which weighting gives the best position here?", render,
    actions={"pin": _pin, "restore": _restore, "narrow": _narrow, "widen": _widen},
)  # fmt: skip
