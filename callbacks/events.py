"""The Events page."""

from typing import Any

import numpy as np

from gnssweight.analysis.events.detection import Event
from gnssweight.analysis.events.of_study import events_of
from gnssweight.analysis.events.table import event_key, event_table
from gnssweight.figures.events import event_figure, events_in_sky
from gnssweight.figures.positions import DEVIATIONS, deviation_mm
from gnssweight.result import Result
from gnssweight.server.pages import Page, Zoom
from gnssweight.server.view import View
from layouts import events as layout
from layouts import saved, ui
from layouts.ui import Node

STRAIGHT_M = 0.1  # beside a winding track, the cross-track deviation hides all errors


def render(view: View) -> Node:
    view.progress(0.1, "Looking for events")
    found = events_of(view.study, view.settings)
    has_cn0 = len(view.study.pipeline.stations_without_cn0()) < 2
    if not found.listed:
        return ui.page(
            saved.in_force(view),
            layout.nothing_found(found, has_cn0),
            layout.left_out(view),
            layout.settings_card(view),
        )
    kinds = layout.kind_choices(found.listed)
    kind = view.choice("kind", kinds)
    events = {event_key(event): event for event in found.listed if kind in (layout.ALL, event.kind)}
    key = view.choice("chosen", events)
    table = event_table(list(events.values()), view.settings["excluded_stretches"])
    listing = ui.box(
        "stack wide",
        layout.summary(found, view.study.baseline.is_long, has_cn0),
        layout.table_card(table, key, kinds, kind),
        ui.columns(
            layout.sky_card(events_in_sky(list(events.values()), list(events), events[key])),
            layout.settings_card(view),
        ),
        layout.left_out(view),
    )
    return ui.page(saved.in_force(view), ui.box("events", listing, _detail(view, events[key])))


def _detail(view: View, event: Event) -> Node:
    results = view.results
    for index, result in enumerate(results.values()):
        view.progress(0.4 + 0.6 * index / len(results), f"Adjusting with {result.scheme.name}")
        result.fit("epochs")
    first = next(iter(results.values()))
    is_straight = view.study.moves and first.cross_track.rms_m < STRAIGHT_M
    component = view.choice("component", DEVIATIONS, "across" if is_straight else "up")
    robust = view.study.solve(
        "cosecant" if view.study.unavailable("danish") else "danish", view.settings, robust=True
    )
    left_out, before, peaks_mm = view.settings["excluded_stretches"], None, None
    if event.stretch in left_out:
        others = [stretch for stretch in left_out if stretch != event.stretch]
        before = view.study.solve(first.scheme.id, view.settings, excluded_stretches=others)
        peaks_mm = first.scheme.name, _peak_mm(before, event, component), _peak_mm(first, event, component)
    figure = event_figure(event, results, robust, component, view.zoom, before)
    return layout.detail_card(event, figure, component, peaks_mm)


def _peak_mm(result: Result, event: Event, component: str) -> float:
    solutions = result.fit("epochs").solutions
    during = (solutions.time_ns >= event.start_ns) & (solutions.time_ns <= event.end_ns)
    return float(np.abs(deviation_mm(result, component)[during]).max(initial=0))


def _choose(view: View, key: Any) -> Zoom:
    view.set_option("chosen", str(key))
    return Zoom(None)  # it could hide this event


def _leave_out(view: View, key: Any) -> None:
    kept = ["/".join(stretch) for stretch in view.settings["excluded_stretches"]]
    view.change_settings(excluded_stretches=list(dict.fromkeys([*kept, str(key)])))


def _put_back(view: View, key: Any) -> None:
    view.change_settings(
        excluded_stretches=[s for s in view.settings["excluded_stretches"] if "/".join(s) != key]
    )


PAGE = Page(
    "events",
    "Events",
    "Site",
    "Where do diffraction and multipath disturb the phases?",
    render,
    icon="pulse",
    actions={
        "choose": _choose,
        "leave-out": _leave_out,
        "put-back": _put_back,
    },
)
