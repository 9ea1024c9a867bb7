"""The Sandbox page."""

from collections.abc import Mapping, Sequence

from gnssweight.core.table import Table
from gnssweight.figures.canvas import Figure
from gnssweight.server.view import View
from gnssweight.simulation.sandbox import KINDS, MOST_OBSTACLES, OPEN_SITE, Piece
from layouts import controls, ui
from layouts.ui import Node

SIGNALS = {"G1,E1": "GPS + Galileo", "G1": "GPS alone"}


def side(view: View, pieces: Sequence[Piece], chosen: int) -> list[Node]:
    adders = (
        ui.button(
            kind.capitalize(), "add", kind, disabled=len(pieces) >= MOST_OBSTACLES, title=f"Add a {kind}"
        )
        for kind in KINDS
    )
    fields = [ui.muted("The sky is open. Add an obstacle.")]
    if pieces:
        names = {index: piece.kind.capitalize() for index, piece in enumerate(pieces)}
        remove = ui.button(None, "remove", kind="quiet", symbol="close", title="Remove this obstacle")
        fields = [ui.box("chooser", controls.segments("chosen", "", names, chosen), remove)]
        fields += [
            controls.slider(
                each.name, each.label, pieces[chosen].values[each.name], (each.minimum, each.maximum),
                each.step or 1, unit=each.unit, help=each.help, target="action", action="adjust",
                about=each.name,
            )
            for each in pieces[chosen].parameters
        ]  # fmt: skip
    replaces = (
        "This replaces the files that are loaded."
        if view.project.files and not view.project.simulated
        else ""
    )
    signals = controls.segments(
        "signals",
        "Satellites",
        SIGNALS,
        view.choice("signals", SIGNALS),
        help="With fewer, each bad one counts more.",
    )
    east_m, north_m, up_m = OPEN_SITE.rover_enu_m
    return [
        ui.section("Add an obstacle", ui.box("adders", *adders)),
        ui.section("Obstacles", *fields),
        ui.section(
            "Data",
            signals,
            ui.row(
                ui.button("RINEX", "download", symbol="download", title="Download the RINEX files"),
                ui.button("Open in Compare", "load", confirm=replaces),
            ),
            ui.muted(f"The true baseline is {east_m:g} m east, {north_m:g} m north and {up_m:g} m up."),
        ),
    ]


def sky_card(figure: Figure) -> Node:
    return ui.card(
        "The rover's sky",
        ui.plot("sandbox-sky", figure, 372, click="aim"),
        help="An hour of satellite tracks. A reflector acts on the dotted part of the sky opposite it. It "
        "casts no shadow here: add a wall in the same place for that.",
        note="Click a track to put the chosen obstacle in its way.",
    )


def table_card(table: Table) -> Node:
    return ui.card("True error of single epochs", ui.table("true-errors", table))


def effect_card(figure: Figure, satellites: Mapping[int, str], satellite: int | None) -> Node:
    return ui.card(
        "The effect",
        ui.plot("sandbox-effect", figure, 602 if satellites else 300),
        help="Each epoch's distance from the truth. Below it, one disturbed satellite's C/N0, and its "
        "residual with the σ that the Danish method gives it.",
        tools=[controls.select("satellite", "Satellite", satellites, satellite) if satellites else None],
        note=None if satellites else "No satellite is disturbed by 3 dB or 10 mm.",
    )
