"""A position per day, for the pages that show several days."""

from gnssweight.analysis.days.series import Days
from gnssweight.figures.days import days_figure
from layouts import ui
from layouts.ui import Node, Tone


def days_cards(days: Days | None) -> Node:
    """Nothing for a single day."""
    if not days:
        return None
    table = days.table()
    tone: Tone = "good" if days.moved is False else "warning"
    meaning = "Each day is solved by itself, from one position of the base. The bars are 95 % errors."
    drawing = None if days.moved is None else ui.plot("days", days_figure(days), 220)
    return ui.box(
        "stack wide",
        ui.headline(days.sentence, days.detail, tone),
        ui.warnings(days.warnings),
        ui.card(table.title, drawing, ui.table("days", table, height=300), help=meaning, note=table.note),
    )
