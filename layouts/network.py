"""The Network page."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from gnssweight.analysis.long_baselines.network import HORIZONTAL, VERTICAL
from gnssweight.analysis.long_baselines.network_result import AXES, METHODS, NetworkResult, method_table
from gnssweight.figures.canvas import Figure
from gnssweight.schemes.catalogue import SCHEMES
from gnssweight.server.view import View
from gnssweight.settings import PARAMETERS
from layouts import controls, ui
from layouts.long import csv_button, folded_notes, reference_fields
from layouts.ui import Node

NONE_HELD = "none"
MEASURES = {"deviation": "Deviation", "sigma": "σ"}


def side(view: View, methods: Sequence[str], tied: Sequence[str], held: str, is_own: bool) -> list[Node]:
    labels = {letter: f"{letter} {SCHEMES[scheme].name}" for letter, scheme in METHODS.items()}
    datum = controls.select(
        "held", "Held station", {NONE_HELD: "None: constrain all"} | {name: name for name in tied}, held,
        help="Either one station stays at its reference position and the others are free, or all that have a "
        "reference are drawn to it with the two σ below.",
    )  # fmt: skip
    constants = [PARAMETERS[name] for name in ("a_mm", "b_mm", "length_alpha_mm", "length_beta_mm_km")]
    return [
        ui.section(
            "Methods",
            controls.chips("methods", "", labels, methods),
            *controls.settings(view, "elevation_mask_deg"),
        ),
        ui.section(
            "Datum",
            datum,
            *(controls.parameter(view, each) for each in (HORIZONTAL, VERTICAL) if held == NONE_HELD),
        ),
        *([ui.section("References", *reference_fields(view))] if is_own else []),
        controls.section(view, "Constants of the methods", constants, open=False),
    ]


def unsuited(view: View) -> Node:
    """In place of the demo, which must not stand under the names of real stations."""
    count = len(view.stations)
    return ui.empty(
        "This page needs three stations and their orbits",
        f"Your files hold {count} station{'s' * (count != 1)}. A network adjusts three or more together.",
        ui.link("Add files", "data", "button primary"),
        symbol="network",
    )


def demo_notice() -> Node:
    text = "This is a simulated network. Load three or more stations and their orbits to adjust your own."
    return ui.notice(text, "info", ui.link("Load data", "data", "button"))


def summary(results: Sequence[NetworkResult], has_references: bool) -> Node:
    about = f"{len(results[0].names)} stations adjusted together, cut-off {results[0].cut_off_deg:g}°."
    if not has_references:
        advice = "Add the coordinates of two or more stations under References."
        return ui.headline(
            "Without known coordinates, no method can be called the best.", f"{about} {advice}", "info"
        )
    rows = sorted(method_table(results).rows, key=lambda row: row["deviation_up_mm"])
    sentence = f"Method {rows[0]['name']} comes closest in height: {rows[0]['deviation_up_mm']:.1f} mm rms"
    if len(rows) > 1:
        sentence += f", against up to {rows[-1]['deviation_up_mm']:.1f} mm for the others"
    return ui.headline(
        f"{sentence}.", f"{about} One solution of each: a millimetre between two may be chance.", "info"
    )


def overview(
    plan: Figure, bars: Figure, methods: Sequence[str], method: str, measures: Mapping[str, str], measure: str
) -> Node:
    plan_help = (
        "The shortest baselines that join all stations. Their correlations are modelled, so the result "
        "hardly depends on that choice. A triangle is held, a diamond constrained, a circle free."
    )
    return ui.columns(
        ui.figure_card(
            "plan", "Plan", plan, 340, help=plan_help,
            tools=[controls.segments("method", "", {letter: letter for letter in methods}, method)],
        ),
        ui.figure_card(
            "methods", "Methods", bars, 340, help="Root mean square over all pairs of stations.",
            tools=[controls.segments("measure", "", measures, measure)],
        ),
    )  # fmt: skip


def cut_off_card(figure: Figure | None, component: str) -> Node:
    tools = [controls.segments("component", "", {axis: axis.capitalize() for axis in AXES}, component)]
    content = ui.plot("cut-off", figure, 240) if figure else ui.muted("Adjusting with the other cut-offs…")
    return ui.card("Against the cut-off", content, tools=tools)


def tables(results: Sequence[NetworkResult], shown: NetworkResult, warnings: Sequence[str]) -> Node:
    table = method_table(results)
    table = replace(
        table, rows=tuple(row | {"scheme": r.scheme} for row, r in zip(table.rows, results, strict=True))
    )
    return ui.box(
        "stack",
        ui.card(
            table.title,
            ui.table("methods", table),
            folded_notes(warnings),
            note=table.note,
            tools=[csv_button("methods")],
        ),
        ui.card(shown.stations.title, ui.table("stations", shown.stations), tools=[csv_button("stations")]),
        ui.card(
            "Baselines", ui.table("baselines", shown.baselines, height=320), tools=[csv_button("baselines")]
        ),
    )
