"""The Studies page: the experiments of Collins & Langley (1999) on the loaded baseline."""

from collections.abc import Sequence
from dataclasses import replace

from gnssweight.analysis.sessions.ambiguities import CONSTRAINTS_M
from gnssweight.analysis.sessions.sweeps import usual_values
from gnssweight.core.parameters import Parameter
from gnssweight.core.signals import signal_name
from gnssweight.core.table import Table
from gnssweight.figures import studies as figures
from gnssweight.server.view import View
from layouts import controls, saved, ui
from layouts.ui import Node

TABS = {
    "session-lengths": "Session length",
    "on-their-own": "On their own",
    "sessions": "Sessions",
    "geometry": "Geometry",
    "variances": "Variances",
    "ambiguities": "Rounding",
    "sweep": "Sweep",
}
SESSION_VIEWS = {"positions": "Positions", "cumulative": "Cumulative repeatability", "errors": "Errors"}


def page(view: View, tab: str, content: Sequence[Node], own: Sequence[Node] = ()) -> Node:
    """`own` are the controls of the study on show."""
    names = ["elevation_mask_deg"]
    if tab in ("sessions", "ambiguities", "sweep") and view.project.setup.mode == "static":
        names.insert(0, "session_s")
    side = [
        ui.section(TABS[tab], *own) if own else None,
        ui.section("Schemes", controls.scheme_picker(view)),
        ui.section("Data and sessions", *controls.settings(view, *names)),
    ]
    return ui.page(saved.in_force(view), ui.row(controls.segments("tab", "", TABS, tab)), *content, side=side)


def unavailable(reason: str) -> list[Node]:
    return [ui.card(None, ui.empty("Not on these data", reason))]


def _session_lengths(view: View, table: Table) -> list[Node]:
    help = "The scatter of independent sessions, as in Figures 11 and 12 of Collins & Langley (1999)."
    return [
        ui.figure_card("session-lengths", table.title, figures.by_length(table), 300, help=help),
        _table(table),
    ]


def _on_their_own(view: View, table: Table) -> list[Node]:
    help = "How often a session would be fixed if it were all that you had observed."
    return [
        ui.figure_card("on-their-own", table.title, figures.fixed_alone(table), 280, help=help),
        _table(table),
    ]


def _sessions(view: View, table: Table) -> list[Node]:
    shown = view.choice("shown", SESSION_VIEWS)
    draw, note = {
        "positions": (figures.session_offsets, f"{table.note} Collins & Langley (1999), Figures 3 to 10."),
        "cumulative": (
            figures.cumulative,
            "The repeatability of all sessions so far. A step up marks a session that stands out "
            "(Collins & Langley 1999, Figures 13 and 14).",
        ),
        "errors": (
            figures.session_errors,
            "Formal errors (1σ), and the unweighted rms of the double-difference residuals. Small "
            "residuals do not make a position right: it may have absorbed the error (Collins & Langley "
            "1999, Figures 18 and 19).",
        ),
    }[shown]
    tools = [controls.segments("shown", "", SESSION_VIEWS, shown), _download()]
    return [
        ui.figure_card(f"sessions-{shown}", table.title, draw(table, view.zoom), 520, tools=tools, note=note)
    ]


def _geometry(view: View, table: Table) -> list[Node]:
    figure, note = figures.geometry(table, view.zoom), f"{table.note} Collins & Langley (1999), Figure 17."
    return [ui.figure_card("satellites-and-dop", table.title, figure, 440, tools=[_download()], note=note)]


def _variances(view: View, table: Table) -> list[Node]:
    note = (
        f"{table.note} Lines are medians, and bands hold 80 % of the rover's phases. Dots are the mean "
        "squares of the equal-weight residuals: a good scheme follows them. A dashed scheme starts from "
        "these variances and then reweights (Collins & Langley 1999, Figure 20)."
    )
    return [
        ui.figure_card(
            "variances", table.title, figures.variances(table), 460, tools=[_download()], note=note
        )
    ]


def _ambiguities(view: View, table: Table) -> list[Node]:
    help = "Each session rounds its own float ambiguities, as in Table 5 of Collins & Langley (1999)."
    return [
        ui.figure_card("wrong-ambiguities", table.title, figures.wrong_ambiguities(table), 270, help=help),
        _table(table),
    ]


def _sweep(view: View, table: Table) -> list[Node]:
    figure = ui.figure_card("sweep", table.title, figures.sweep(table), 300)
    if view.study.moves and table.note:  # the rover has left its line
        return [ui.notice(table.note, "warning"), figure, _table(replace(table, note=""))]
    return [figure, _table(table)]


CONTENT = dict(
    zip(
        TABS,
        (_session_lengths, _on_their_own, _sessions, _geometry, _variances, _ambiguities, _sweep),
        strict=True,
    )
)


def lengths_control(name: str, typed: str, usual_s: Sequence[float]) -> Node:
    help = "Session lengths in seconds, separated by spaces."
    return controls.text(name, "Lengths (s)", typed, placeholder=_listed(usual_s), help=help)


def constraints_control(typed: str) -> Node:
    help = "How well the position is known beforehand: σ of each coordinate, separated by spaces."
    return controls.text(
        "constraints", "Constraints (m)", typed, placeholder=_listed(CONSTRAINTS_M), help=help
    )


def signal_control(signals: Sequence[str], chosen: str) -> Node:
    help = "Schemes that use C/N0 differ from signal to signal."
    return controls.select(
        "signal", "Signal", {signal: signal_name(signal) for signal in signals}, chosen, help=help
    )


def sweep_controls(offered: Sequence[Parameter], chosen: Parameter, typed: str) -> list[Node]:
    labels = {each.name: f"{each.label} {each.symbol}".strip() for each in offered}
    return [
        controls.select(
            "parameter", "Setting", labels, chosen.name, help="Any number that a selected scheme depends on."
        ),
        controls.text(
            f"values-{chosen.name}",
            f"Values ({chosen.unit})" if chosen.unit else "Values",
            typed,
            placeholder=_listed(usual_values(chosen)),
            help=f"Separated by spaces. {chosen.help}",
        ),
    ]


def _listed(values: Sequence[float]) -> str:
    return " ".join(f"{value:g}" for value in values)


def _table(table: Table) -> Node:
    return ui.card("Numbers", ui.table("study", table), tools=[_download()], note=table.note)


def _download() -> Node:
    return ui.button("CSV", "download", kind="quiet", symbol="download", title="Download these numbers")
