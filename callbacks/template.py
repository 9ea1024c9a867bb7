"""The Template page."""

import json
from typing import Any

import numpy as np

from callbacks.actions import file_stem
from callbacks.site import baseline_of, site_of
from gnssweight.analysis.site.site import Site
from gnssweight.core.arrays import Ints
from gnssweight.core.baseline import ROLES, Reception, Role
from gnssweight.figures.templates import cn0_range_dbhz, delta_histogram, template_figure
from gnssweight.server.pages import Download, Page
from gnssweight.server.view import View
from gnssweight.settings import Settings
from gnssweight.weighting.template import Template
from layouts import template as layout
from layouts.ui import Node


def render(view: View) -> Node:
    study, lacking = baseline_of(view)
    roles: tuple[Role, ...] = ROLES if study else ("rover",)
    templates = {role: _template(view, role, view.settings) for role in roles}
    signals = list(
        dict.fromkeys(curve.signal for template in templates.values() for curve in template.curves)
    )
    received = {
        name: found
        for name in signals
        if (found := _received(view, name))
        and any(np.isfinite(each.cn0_dbhz).any() for each in found[1].values())
    }
    if not received:
        return layout.without_cn0()
    signal = view.choice("signal", received)
    satellite, seen = received[signal]
    shown_dbhz = cn0_range_dbhz(*(each.cn0_dbhz for each in seen.values()))
    unadjusted = view.settings.replace(template_adjustments=())
    stations = []
    for role, reception in seen.items():
        curve, fitted = templates[role].curve(signal), _template(view, role, unadjusted).curve(signal)
        expected_dbhz = curve.expected_dbhz(reception.elevation_rad, satellite) if curve else np.nan
        figure = template_figure(reception.elevation_rad, reception.cn0_dbhz, curve, shown_dbhz, fitted)
        stations.append(layout.Station(role, _origin(view, role), figure, expected_dbhz - reception.cn0_dbhz))
    histogram = delta_histogram({station.role.capitalize(): station.delta_db for station in stations})
    return layout.page(
        view, list(received), signal, stations, histogram, lacking if view.project.base else ""
    )


def _site(view: View) -> Site:
    """The rover alone, where there is no baseline."""
    return site_of(view, view.project.rover)[0]


def _template(view: View, role: Role, settings: Settings) -> Template:
    study = baseline_of(view)[0]
    return study.template(role, settings) if study else _site(view).template(settings)


def _received(view: View, name: str) -> tuple[Ints, dict[Role, Reception]] | None:
    """One signal's satellites and its reception at each station; None if the data lack it."""
    if not baseline_of(view)[0]:
        station = _site(view).station
        if name not in station.signals:
            return None
        signal, satellite, seen = station.received()
        rows = np.flatnonzero(signal == station.signals.index(name))
        return satellite[rows], {"rover": seen.select(rows)}
    for carrier in view.study.baseline.carriers:
        if name in carrier.signals:
            phases = carrier.phases
            rows = np.flatnonzero(phases.signal == carrier.signals.index(name))
            return phases.satellite[rows], {role: phases.at(role).select(rows) for role in ROLES}
    return None


def _origin(view: View, role: Role) -> str:
    if saved := view.settings[f"{role}_template"]:
        return f"saved at {saved.station}" if saved.station else "saved"
    if role == "base" or not baseline_of(view)[0]:
        return "fitted here"
    source = view.settings["template_source"]
    borrowed = source == "base" or (source == "auto" and view.study.baseline.same_equipment)
    return "the base's" if borrowed else "fitted here"


def _adjust(view: View, sent: tuple[list[Any], Any]) -> None:
    """Sets the handle [role, signal, elevation]; without an elevation, clears all handles of the curve."""
    place, change_db = sent
    kept = [entry for entry in view.settings["template_adjustments"] if list(entry[: len(place)]) != place]
    view.change_settings(template_adjustments=[*kept, (*place, change_db)] if change_db else kept)


def _save(view: View, role: Any) -> Download:
    chosen: Role = "base" if role == "base" else "rover"
    content = json.dumps(_template(view, chosen, view.settings).to_json())
    return Download(f"{file_stem(view)}-{chosen}-template.json", content.encode())


PAGE = Page(
    "template", "Template", "Weighting", "What C/N0 should a clear signal have at each elevation?", render,
    "station", {"adjust": _adjust, "save": _save}, "curve",
)  # fmt: skip
