"""The Compare page."""

from dataclasses import asdict, replace
from typing import Any

from callbacks.automatic import automatic_values
from gnssweight.analysis.verdict.ranking import Verdict, comparison_table, verdict
from gnssweight.core.errors import InputError
from gnssweight.core.gpstime import to_iso
from gnssweight.core.table import Column, Table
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
    results, pinned = view.solved(), _pinned(view)
    before = pinned.solved() if pinned else {}
    judged = verdict(results)
    table, pinned_best = comparison_table(results, judged), None
    if before:
        earlier = verdict(before)
        table, pinned_best = _beside_pinned(table, judged, earlier), _best(before, earlier)
    warnings = [*view.study.warnings, *(text for result in results.values() for text in result.warnings)]
    best = _best(results, judged)
    return ui.page(
        layout.summary(
            view, judged, table, best.fixed_fraction, warnings, pinned.project if pinned else None
        ),
        _deviation_card(view, results, pinned_best),
        ui.columns(_repeatability_card(view, results, before), _position_card(view, results, best)),
        _phase_card(view, results),
        side=layout.side(view, automatic_values(view, results)),
    )


def _best(results: dict[str, Result], judged: Verdict) -> Result:
    return results.get(judged.best or "") or next(iter(results.values()))


def _deviation_card(view: View, results: dict[str, Result], pinned: Result | None) -> Node:
    component = view.choice("deviation", positions.DEVIATIONS)
    against = view.choice("against", layout.AGAINST) if view.study.moves else None
    figure = positions.deviation_figure(results, component, against == "distance", view.zoom, pinned)
    return layout.deviation_card(view, figure, component, against)


def _repeatability_card(view: View, results: dict[str, Result], pinned: dict[str, Result]) -> Node:
    first = next(iter(results.values()))
    count = len(positions.session_solutions(first))
    session_s = view.settings["session_s"] if count < len(first.fit("epochs").solutions) else 0
    return layout.repeatability_card(positions.repeatability_figure(results, pinned), count, session_s)


def _position_card(view: View, results: dict[str, Result], best: Result) -> Node:
    if view.study.moves:
        return layout.plan_card(positions.plan_figure(best, view.zoom))
    axis = view.choice("session-component", layout.AXES, "up")
    return layout.sessions_card(positions.sessions_figure(results, axis, view.zoom), axis)


def _phase_card(view: View, results: dict[str, Result]) -> Node:
    # Equal weights choose the satellite, so that it does not change under a slider.
    equal = view.study.solve("equal", view.settings, robust=False)
    tracks = phases.tracks_by_disturbance(equal)
    label = view.choice("satellite", [*tracks, layout.ALL_SATELLITES])
    pairs = tracks.get(label) or phases.Pairs(equal)
    has_cn0 = "rover" not in view.study.pipeline.stations_without_cn0()
    return layout.phase_card(
        list(tracks),
        label,
        pairs.references if pairs.track else [],
        phases.delta_figure(pairs, view.zoom) if has_cn0 else None,
        phases.sigma_figure(results, pairs, view.zoom),
        phases.residual_figure(results, pairs, view.zoom),
    )


def _narrow(view: View, _: Any) -> Zoom | None:
    if view.zoom is None:
        return None
    view.change_settings(start=to_iso(view.zoom[0]), end=to_iso(view.zoom[1]))
    return Zoom(None)


def _widen(view: View, _: Any) -> None:
    view.change_settings(start=None, end=None)


def _pin(view: View, keep: Any) -> None:
    choices = {"setup": asdict(view.project.setup), "settings": view.settings.to_json()}
    view.set_option("pin", choices if keep else None)


def _restore(view: View, _: Any) -> None:
    if pinned := _pinned(view):
        view.change(setup=pinned.project.setup, settings=pinned.settings)


def _pinned(view: View) -> View | None:
    """The same files and schemes with the pinned choices; None if these do not suit the files."""
    if not (stored := view.option("pin")):
        return None
    try:
        setup, settings = Setup.checked(**stored["setup"]), Settings.from_json(stored["settings"])
        pinned = replace(view, project=replace(view.project, setup=setup, settings=settings))
        return pinned if pinned.results else None
    except StoppedError:
        raise
    except (InputError, KeyError, TypeError):
        return None


def _beside_pinned(table: Table, judged: Verdict, before: Verdict) -> Table:
    meaning = f"The same figure with the pinned settings. {before.detail}"
    name, score, *others = table.columns
    column = Column("pinned_mm", "Pinned", "mm", score.decimals, help=meaning)
    rows = tuple(row | {column.key: before.score_mm.get(row["scheme"])} for row in table.rows)
    note = ""
    if before.basis != judged.basis:
        now, then = judged.basis, before.basis
        score = score if judged.basis == "cross-track" else replace(score, label=f"{score.label}, {now}")
        column = replace(column, label=f"Pinned, {then}", help=before.detail)
        note = f"The pinned figures ({then}) are another statistic than these ({now}): do not compare them."
    return replace(table, columns=(name, score, column, *others), rows=rows, note=note)


PAGE = Page(
    "compare", "Compare", "Weighting", "Which weighting gives the best position here?", render,
    actions={"pin": _pin, "restore": _restore, "narrow": _narrow, "widen": _widen},
)  # fmt: skip
