"""The Export page."""

from collections.abc import Mapping, Sequence

from gnssweight.core.table import Table
from gnssweight.export.files import KINDS
from gnssweight.server.view import View
from layouts import controls, saved, ui
from layouts.ui import Node


def page(view: View, sizes: Mapping[str, str], pos_scheme: str, files: Table, simulated: bool) -> Node:
    """`sizes` says for each kind how much it will hold."""
    names = {scheme: result.scheme.name for scheme, result in view.results.items()}
    extras: dict[str, Sequence[Node]] = {"pos": [controls.select("pos-scheme", "", names, pos_scheme)]}
    cards = {kind: _card(kind, sizes[kind], extras.get(kind, ())) for kind in KINDS}
    project = ui.card(
        "Project",
        ui.muted(
            "One file with the inputs and every setting, to go on later, to hand over, or to run from the "
            "command line."
        ),
        ui.row(
            ui.button("Save project", "save-project", symbol="download"),
            ui.button("Settings only", "settings", kind="quiet"),
        ),
    )
    session = ["session_s"] if view.project.setup.mode == "static" else []
    return ui.page(
        ui.notice("These data are simulated, and every export says so.", "warning") if simulated else None,
        saved.in_force(view),
        ui.columns(cards["report"], project),
        ui.columns(cards["observations"], cards["solutions"]),
        ui.columns(cards["pos"], cards["geojson"]),
        ui.card(
            "Input files",
            ui.box("checksums", ui.table("inputs", files)),
            note="To save a figure as PNG or SVG, point at it on its own page.",
        ),
        side=[
            ui.section("Schemes", controls.scheme_picker(view)),
            ui.section("Data and sessions", *controls.settings(view, *session, "elevation_mask_deg")),
        ],
    )


def _card(kind: str, size: str, extras: Sequence[Node]) -> Node:
    declared = KINDS[kind]
    look = "primary" if kind == "report" else "plain"
    button = ui.button(f"{declared.label} as {declared.suffix}", "export", kind, kind=look, symbol="download")
    return ui.card(declared.label, ui.muted(declared.help), ui.row(button, *extras), tools=[ui.muted(size)])
