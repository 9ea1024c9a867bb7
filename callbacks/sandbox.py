"""The Sandbox page."""

import zipfile
from collections.abc import Sequence
from typing import IO, Any

from gnssweight.core.errors import InputError
from gnssweight.core.parameters import finite
from gnssweight.core.signals import satellite_name
from gnssweight.core.table import Column, Table
from gnssweight.figures.lessons import truth_figure
from gnssweight.figures.sandbox import sky_figure
from gnssweight.server.loading import load_simulated
from gnssweight.server.pages import Download, GoTo, Page
from gnssweight.server.view import View
from gnssweight.simulation.lessons import Trial
from gnssweight.simulation.sandbox import MOST_OBSTACLES, SANDBOX_TITLE, Piece, sandbox_site
from gnssweight.simulation.site import SimulatedSite
from layouts import sandbox as layout
from layouts import ui
from layouts.ui import Node

_SCHEMES = ("equal", "sigma-epsilon", "sigma-delta", "danish")
_COLUMNS = (
    Column("name", "Weighting"),
    Column("rms_mm", "RMS", "mm", 1, help="Of each epoch's distance from the true position."),
    Column("peak_mm", "Peak", "mm", 1),
)


def render(view: View) -> Node:
    pieces = _pieces(view)
    chosen = _chosen(view, pieces)
    simulation, study = view.simulated(_site(view))
    trials = [Trial(simulation, study, scheme, {}) for scheme in _SCHEMES]
    least_mm = min(trial.rms_mm for trial in trials)
    rows = tuple(
        {
            "scheme": t.scheme,
            "name": t.result.scheme.name,
            "rms_mm": t.rms_mm,
            "peak_mm": t.peak_mm,
            "best": t.rms_mm == least_mm,
        }
        for t in trials
    )
    worst_first = sorted(simulation.events, key=lambda event: (-event.peak_error_m, -event.depth_db))
    satellites = {event.satellite: satellite_name(event.satellite) for event in worst_first}
    satellite = view.choice("satellite", satellites) if satellites else None
    return ui.page(
        ui.warnings(study.warnings),
        ui.columns(
            ui.box(
                "stack wide",
                layout.sky_card(sky_figure(simulation, pieces, chosen)),
                layout.table_card(Table("", _COLUMNS, rows)),
            ),
            layout.effect_card(truth_figure(trials, satellite=satellite), satellites, satellite),
            widths="2fr 3fr",
        ),
        side=layout.side(view, pieces, chosen),
    )


def _pieces(view: View) -> list[Piece]:
    stored = view.option("obstacles", [{"kind": "wall"}])
    return [Piece.checked(each) for each in stored[:MOST_OBSTACLES]] if isinstance(stored, list) else []


def _chosen(view: View, pieces: Sequence[Piece]) -> int:
    return view.choice("chosen", range(max(len(pieces), 1)))


def _site(view: View) -> SimulatedSite:
    return sandbox_site(_pieces(view), tuple(view.choice("signals", layout.SIGNALS).split(",")))


def _store(view: View, pieces: Sequence[Piece], chosen: int) -> None:
    view.set_option("obstacles", [piece.to_json() for piece in pieces])
    view.set_option("chosen", chosen)


def _add(view: View, kind: Any) -> None:
    pieces = _pieces(view)
    if len(pieces) >= MOST_OBSTACLES:
        raise InputError(f"The sandbox holds {MOST_OBSTACLES} obstacles. Remove one first.")
    _store(view, [*pieces, Piece.checked({"kind": kind})], len(pieces))


def _remove(view: View, _: Any) -> None:
    pieces = _pieces(view)
    chosen = _chosen(view, pieces)
    _store(view, pieces[:chosen] + pieces[chosen + 1 :], max(chosen - 1, 0))


def _adjust(view: View, sent: tuple[Any, Any]) -> None:
    name, value = sent
    pieces = _pieces(view)
    chosen = _chosen(view, pieces)
    _store(
        view, [p.changed(**{str(name): value}) if i == chosen else p for i, p in enumerate(pieces)], chosen
    )


def _aim(view: View, direction: Any) -> None:
    pieces = _pieces(view) or [Piece.checked({"kind": "wall"})]
    chosen = _chosen(view, pieces)
    pieces[chosen] = pieces[chosen].aimed(finite(direction[0], 0, 360), finite(direction[1], 0, 90))
    _store(view, pieces, chosen)


def _download(view: View, _: Any) -> Download:
    files = view.simulation(_site(view)).files()

    def write(stream: IO[bytes]) -> None:
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)

    return Download("simulated-sandbox.zip", write)


def _load(view: View, _: Any) -> GoTo:
    load_simulated(view, SANDBOX_TITLE, view.simulation(_site(view)).files(), "static", 600)
    return GoTo("compare")


PAGE = Page(
    "sandbox",
    "Sandbox",
    "Learn",
    "Place an obstacle on a simulated site, and see what it does",
    render,
    needs="nothing",
    icon="cube",
    actions={
        "add": _add,
        "remove": _remove,
        "adjust": _adjust,
        "aim": _aim,
        "download": _download,
        "load": _load,
    },
)
