"""The Long baseline page."""

from collections.abc import Sequence
from dataclasses import replace

from dash import html

from gnssweight.adjustment.sessions import NUISANCE_PARAMETERS
from gnssweight.analysis.long_baselines.windows import Windows
from gnssweight.core.baseline import ROLES, Role
from gnssweight.figures.canvas import Figure
from gnssweight.metrics.water_vapour import WEATHER_PARAMETERS
from gnssweight.schemes.catalogue import SCHEMES
from gnssweight.server.view import View
from gnssweight.settings import PARAMETERS
from gnssweight.study import Study
from layouts import controls, ui
from layouts.preparation import file_field
from layouts.ui import Node

COMPONENTS = {"east": "East", "north": "North", "height": "Height"}
BASE_TOLERANCE_M = 0.02


def side(
    view: View,
    available: Sequence[str],
    schemes: Sequence[str],
    lengths: Sequence[float],
    hours: float,
    is_own: bool,
) -> list[Node]:
    series = [
        file_field(view, f"long.{role}-series", f"ZWD, PWV or ZTD at the {role}", "series", role)
        for role in ROLES
    ]
    shown = controls.segments("hours", "Window shown", {one: f"{one:.2g} h" for one in lengths}, hours)
    picker = controls.chips("window-schemes", "", {one: SCHEMES[one].name for one in available}, schemes)
    return [
        controls.section(view, "Windows", [PARAMETERS["elevation_mask_deg"]], shown),
        ui.section("Schemes", picker, open=False),
        *([ui.section("References", *reference_fields(view), *series)] if is_own else []),
        controls.section(view, "Troposphere", NUISANCE_PARAMETERS, open=not is_own),
        controls.section(view, "Water vapour", WEATHER_PARAMETERS, open=False),
    ]  # fmt: skip


def reference_fields(view: View) -> list[Node]:
    typed = controls.text(
        "typed", "Typed coordinates", str(view.option("long.typed", "")), target="action", lines=2,
        placeholder="NAME = X Y Z",
        help="A station a line, as X Y Z or as latitude, longitude and ellipsoidal height.",
    )  # fmt: skip
    among_data = ", ".join(record.name for record in view.records("coordinates"))
    return [
        file_field(view, "long.reference", "Coordinates (SINEX or CSV)", "reference", absent=among_data),
        typed,
    ]


def unsuited(view: View) -> Node:
    """In place of the demo, which must not stand under the names of real stations."""
    state = "Your files make no baseline yet."
    if view.project.is_complete:
        state = (
            f"Your baseline of {view.study.baseline.length_m / 1e3:,.3g} km is solved without zenith delays."
        )
    return ui.empty(
        "This page needs a long baseline",
        f"{state} Heights and water vapour are compared between distant stations at rest, with two bands. "
        "The Data page can choose the long model for nearer ones.",
        ui.link("Go to the data", "data", "button primary"),
        symbol="cloud",
    )


def csv_button(table: str) -> Node:
    return ui.button("CSV", "csv", table, kind="quiet", symbol="download", title="Download this table")


def demo_notice(view: View) -> Node:
    why = (
        "The loaded demo is a short baseline, so this is another" if view.project.is_complete else "This is a"
    )
    return ui.notice(
        f"{why} simulated baseline with planted wet delays. Load two distant stations "
        "with two bands to see your own.",
        "info",
        ui.link("Load data", "data", "button"),
    )


def base_notice(off_m: float) -> Node:
    if off_m < BASE_TOLERANCE_M:
        return None
    text = f"The base stands {off_m:.2f} m from its reference position, which bends a long baseline."
    return ui.notice(text, "warning", ui.button("Use the reference", "use-base"))


def summary(study: Study, windows: Windows, hours: float) -> Node:
    baseline = study.baseline
    rows = [row for row in windows.table.rows if row["hours"] == hours and row["height_mm"] is not None]
    about = f"{baseline.base.label} to {baseline.rover.label}, {baseline.length_m / 1e3:,.0f} km."
    if not rows:
        return ui.headline(f"No window of {hours:.2g} h has enough data.", about, "warning")
    best, *others = sorted(rows, key=lambda row: row["height_mm"])
    sentence = f"{SCHEMES[best['scheme']].name} has the lowest height RMSE in {hours:.2g} h windows: "
    sentence += f"{best['height_mm']:.1f} mm"
    if others:
        sentence += f", against {others[0]['height_mm']:.1f} mm for {SCHEMES[others[0]['scheme']].name}"
    # The ratio of two RMSEs from n windows each is uncertain by about 1 / √n.
    close = bool(others) and others[0]["height_mm"] < (1 + 2 / best["windows"] ** 0.5) * best["height_mm"]
    chance = "; a difference this small may be chance" if close else ""
    detail = f"{about} {best['windows']} windows{chance}. {windows.note.partition('. ')[0].rstrip('.')}."
    return ui.headline(f"{sentence}.", detail, "info" if close else "good")


def window_cards(errors: Figure, rmse: Figure, component: str) -> Node:
    meaning = (
        "Each window is adjusted by itself, with its own zenith delays, but with the integers of the whole "
        "span: so the schemes differ by their weights alone."
    )
    tools = [controls.segments("component", "", COMPONENTS, component)]
    return ui.columns(
        ui.figure_card("windows", "Error of each window", errors, 230, help=meaning, tools=tools),
        ui.figure_card("rmse", "RMSE by length", rmse, 230),
        widths="2fr 1fr",
    )


def zenith_card(figure: Figure, study: Study, role: Role, limits: Sequence[str]) -> Node:
    meaning = (
        "The zenith wet delay is the estimated total less the hydrostatic part, which follows from the "
        "pressure. Precipitable water vapour is about a sixth of it."
    )
    names = {one: getattr(study.baseline, one).label for one in ROLES}
    tools = [controls.segments("station", "", names, role)]
    return ui.figure_card(
        "zenith", "Wet delay and water vapour", figure, 300, help=meaning, tools=tools, note=" ".join(limits)
    )


def table_card(windows: Windows) -> Node:
    table = windows.table
    columns = tuple(
        replace(column, key="name") if column.key == "scheme" else column for column in table.columns
    )
    named = replace(
        table, columns=columns, rows=tuple(row | {"name": SCHEMES[row["scheme"]].name} for row in table.rows)
    )
    return ui.card(
        "RMSE",
        ui.table("rmse", named),
        folded_notes(windows.warnings),
        note=table.note,
        tools=[csv_button("rmse")],
    )


def folded_notes(texts: Sequence[str]) -> Node:
    summary = html.Summary(f"{len(texts)} note{'s' * (len(texts) > 1)}")
    return ui.box("footnotes", html.Details([summary, ui.warnings(texts)]) if texts else None)
