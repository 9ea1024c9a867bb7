"""The Result page: the answer, its plan view, and the files."""

from collections.abc import Mapping

from dash import html

from gnssweight.analysis.job.answer import Answer
from gnssweight.analysis.job.summary import facts
from gnssweight.core.table import Table
from gnssweight.export.files import KINDS
from gnssweight.export.provenance import origin_of
from gnssweight.figures.canvas import Figure
from gnssweight.server.view import View
from gnssweight.storage.project import GEOID
from layouts import controls, saved, ui
from layouts.days import days_cards
from layouts.preparation import choice, file_field, notices
from layouts.ui import Node


def page(
    view: View, answer: Answer, plan: tuple[Figure, str], sizes: Mapping[str, str], files: Table
) -> Node:
    """`sizes` says for each kind of file that suits the data how much it will hold."""
    simulated = origin_of(view.study.baseline) == "simulated"
    urgent, warnings = notices(view, answer.warnings, answer.result.fixed_fraction)
    report = ui.button("Report", "export", "report", kind="primary", symbol="download")
    several = answer.tables if len(answer.points) > 1 else ()
    cautions = [html.Li(text, className="warned") for text in warnings] + list(map(html.Li, answer.cautions))
    card = ui.card(
        "Coordinates" if answer.points else "Track",
        ui.box("answer", ui.facts(answer.card)),
        *(ui.table(table.title.lower(), table, height=320) for table in several),
        html.H3("Before you sign"),
        html.Ul(cautions, className="cautions"),
    )
    plan_card = ui.figure_card("plan-view", "Plan view", plan[0], 330, note=plan[1])
    measured = facts(answer.study, answer.result)
    change = ui.link("Edit the stations", "data", "button quiet")
    return ui.page(
        ui.notice("These data are simulated, and every export says so.", "warning") if simulated else None,
        ui.box("stack", saved.in_force(view), urgent),
        ui.headline(answer.headline, answer.weighting, "good" if answer.is_sound else "warning", [report]),
        ui.box("stack", card, plan_card) if several else ui.columns(card, plan_card, widths="6fr 5fr"),
        days_cards(answer.days),
        ui.card("What was measured", ui.facts(measured), help=view.study.baseline.resolution, tools=[change]),
        _downloads(sizes),
        ui.card(
            "Input files",
            ui.box("checksums", ui.table("inputs", files)),
            note="To save a figure as PNG or SVG, point at it on its own page.",
        ),
        side=_side(view, answer),
    )


def misplaced(view: View, message: str) -> Node:
    return ui.page(ui.headline("There are no coordinates yet.", message, "error"), side=_side(view, None))


def _side(view: View, answer: Answer | None) -> list[Node]:
    names = {scheme: result.scheme.name for scheme, result in view.compared.items()}
    choices = {"": f"Recommended: {names[answer.recommended[0]]}" if answer else "Recommended"} | names
    session = ["session_s"] if view.study.baseline.mode == "static" else []
    return [
        ui.section(
            "Coordinates",
            controls.select("answer", "Weights", choices, view.choice("answer", choices)),
            choice(view, "crs", answer.grid.code if answer else ""),
            file_field(view, GEOID, "Geoid model (GeoTIFF or GTX)", "geoid"),
        ),
        ui.section(
            "Data and sessions", *controls.settings(view, "start", "end", *session, "elevation_mask_deg")
        ),
        ui.section("Schemes", controls.scheme_picker(view), open=False),
    ]


def _downloads(sizes: Mapping[str, str]) -> Node:
    rows = [
        [
            ui.button(f"{KINDS[kind].label} as {KINDS[kind].suffix}", "export", kind, symbol="download"),
            ui.muted(f"{KINDS[kind].help} {size}{'.' * bool(size)}"),
        ]
        for kind, size in sizes.items()
    ]
    project = (
        "One file with the inputs and every choice: to go on later, to hand over, or for the command line."
    )
    rows += [
        [ui.button("Save project", "save-project", symbol="download"), ui.muted(project)],
        [
            ui.button("Settings only", "settings", symbol="download"),
            ui.muted("The weighting, for other data."),
        ],
    ]
    return ui.card("Files", ui.box("downloads", *(node for row in rows for node in row)))
