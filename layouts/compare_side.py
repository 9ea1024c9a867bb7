"""The controls of the Compare page. A scheme's own stand under its name."""

from collections.abc import Mapping, Sequence

from dash import html

from gnssweight.core.notices import Notice, of_kind
from gnssweight.core.parameters import Parameter
from gnssweight.schemes.catalogue import SCHEMES
from gnssweight.schemes.scheme import Scheme
from gnssweight.schemes.site_model import SITE_MODEL
from gnssweight.server.view import View
from gnssweight.settings import PARAMETERS, SECTIONS
from gnssweight.weighting.constants import ALPHA
from layouts import controls, ui
from layouts.controls import Automatic
from layouts.ui import Node

AT_HAND = ("v_m2", "c_m2hz", "alpha", "threshold")  # of the usual schemes' controls; the others are folded
OF_THE_DATA = ("elevation_mask_deg", "session_s")
TITLES = {"Data and sessions": "Masks and time window", "Cross-track": "Reference track"}
LONG_ONLY = ("Troposphere", "Water vapour")  # sections


def side(view: View, automatic: Mapping[str, Automatic], advice: Sequence[Notice]) -> list[Node]:
    """Every setting that bears on the compared schemes, each once."""
    placed: set[Parameter] = set()

    def fields(scheme: Scheme, at_hand: bool) -> list[Node]:
        is_usual = controls.is_usual(scheme)
        wanted = [each for each in scheme.controls if not at_hand or not is_usual or each.name in AT_HAND]
        own = [each for each in dict.fromkeys(wanted) if each not in placed and scheme.id in view.compared]
        placed.update(own)
        return [
            controls.parameter(
                view,
                each,
                automatic.get(each.name),
                target="action",
                action="tune",
                about=[scheme.id, each.name],
            )
            for each in own
        ]

    def entry(scheme: Scheme) -> Node:
        reason = view.study.unavailable(scheme.id)
        tick = controls.tick(
            scheme.id, scheme.name, scheme.id in view.compared, target="action", action="include",
            about=scheme.id, help=reason or scheme.summary, disabled=bool(reason), look=ui.look(scheme.id),
            remark="corrects and weights" * scheme.corrects,
        )  # fmt: skip
        own = fields(scheme, at_hand=True)
        if scheme is SITE_MODEL and scheme.id not in view.compared and view.site_model_suits:
            own = [
                html.Small("Worth a try. On this much data it may take a minute, so it waits for your tick.")
            ]
        return ui.box(
            "entry",
            tick,
            ui.box("own", *own, _alpha_advice(advice) if own and ALPHA in scheme.parameters else None),
        )

    usual = [entry(scheme) for scheme in SCHEMES.values() if controls.is_usual(scheme)]
    rarer = [scheme for scheme in SCHEMES.values() if not controls.is_usual(scheme)]
    more = controls.more_schemes(sum(scheme.id in view.compared for scheme in rarer), *map(entry, rarer))
    of_the_data = [
        PARAMETERS[name]
        for name in OF_THE_DATA
        if view.study.baseline.mode == "static" or name != "session_s"
    ]
    placed.update(PARAMETERS[name] for name in OF_THE_DATA)
    further = [
        ui.box("stack", html.H3(SCHEMES[name].name), *own)
        for name in view.compared
        if (own := fields(SCHEMES[name], at_hand=False))
    ]
    sections = [
        ui.section("Schemes", ui.box("schemes", *usual, more, **ui.attributes(data_control="schemes"))),
        controls.section(view, "Data", of_the_data, automatic=automatic),
        ui.section("More for these schemes", *further, open=False),
    ]
    for title, declared in SECTIONS.items():
        rest = [each for each in declared if each not in placed and title != "Schemes"]
        is_open = title == "Cross-track" and view.study.moves
        if rest and (view.study.baseline.is_long or title not in LONG_ONLY):
            section = controls.section(
                view, TITLES.get(title, title), rest, open=is_open, automatic=automatic
            )
            sections.insert(2 if is_open else len(sections), section)
    return [*sections, ui.row(ui.button("Reset the settings", "reset", kind="quiet", symbol="undo"))]


def _alpha_advice(advice: Sequence[Notice]) -> Node:
    said = [
        html.Small(f"Too strong here: auto gives {notice.values['fitted']:g}.", title=str(notice))
        for notice in of_kind(advice, "alpha-too-strong")
    ]
    return ui.box("stack advice", *said)
