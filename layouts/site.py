"""The Site page: is this a good place for an antenna, and when should one observe?"""

from collections.abc import Mapping, Sequence

from gnssweight.analysis.site.site import SECOND_FILE, THRESHOLD
from gnssweight.analysis.site.survey import COSTLY_SHARE, RESULT_QUANTITIES, Survey
from gnssweight.core.signals import signal_name
from gnssweight.figures import site as figures
from gnssweight.figures.sky import QUANTITIES, azimuth_elevation_map, sky_plot
from gnssweight.result import Result
from gnssweight.server.view import View
from layouts import controls, saved, ui
from layouts.ui import Node

TABS = {"overview": "Overview", "maps": "Sky maps", "satellites": "Satellites"}
LEGEND = "Grey sky was crossed but not tracked, blank sky was never crossed, and the line is the outline."
TONES: Mapping[str, ui.Tone] = {"good": "good", "fair": "warning", "poor": "error"}


def page(view: View, station: str, survey: Survey, tab: str, content: Sequence[Node]) -> Node:
    stations = {label: label + " (base)" * (label == view.project.base) for label in view.stations}
    chooser = controls.select(
        "station", "Station", stations, station, help="Any loaded station can be judged."
    )
    threshold = controls.parameter(view, THRESHOLD) if survey.station.has_true_cn0 else None
    judging = [threshold, *controls.settings(view, "elevation_mask_deg")]
    template = ui.row(ui.link("Fit or adjust the template", "template")) if survey.station.signals else None
    mask = ui.muted("The horizon mask is the rover's. Choose the rover to set it.")
    report = ui.button("Site report", "report", kind="quiet", symbol="download")
    place, why, when = survey.sentences
    return ui.page(
        saved.in_force(view),
        ui.headline(f"{place} {when}", why, TONES[survey.rating]),
        ui.row(controls.segments("tab", "", TABS, tab), ui.box("tools", report)),
        *content,
        side=[
            ui.section("Site", chooser if len(stations) > 1 else None, *judging, template),
            ui.section("Horizon mask", *(_mask(view, survey) if station == view.project.rover else [mask])),
        ],
    )


def _mask(view: View, survey: Survey) -> list[Node]:
    in_force, outline = view.settings["horizon_mask"], survey.horizon_mask
    state = f"The outline hides {100 * survey.mask_cost:.0f} % of the observations above the elevation mask."
    if outline == in_force:
        state += " Every adjustment leaves them out."
    look = "primary" if 0 < survey.mask_cost <= COSTLY_SHARE else "plain"
    use = ui.button("Use the outline", "use-outline", kind=look, disabled=outline in ((), in_force))
    drop = ui.button("No mask", "unset", "horizon_mask", kind="quiet", symbol="undo", disabled=not in_force)
    return [
        ui.muted(state if outline else "No obstruction is outlined."),
        ui.row(use, drop),
        *controls.settings(view, "horizon_mask"),
    ]


def overview(view: View, survey: Survey, lacking: str) -> list[Node]:
    """`lacking` says why there is no baseline; it is empty where there is one."""
    picture = ui.figure_card(
        "site", "Where and when", figures.site_picture(survey, view.zoom), 430,
        help="Left: the sky, with north up. Right: the satellites above the mask, and the PDOP, in which "
        "each is as much noisier as it is attenuated. Under trees that is only a rough guide. GPS repeats "
        "its geometry four minutes earlier each day; the other systems take a week or more.",
        note=" ".join([LEGEND if survey.station.has_true_cn0 else "", *survey.notes]),
    )  # fmt: skip
    return [picture, _second_file(lacking), ui.warnings(survey.station.warnings)]


def _second_file(lacking: str) -> Node:
    add = ui.link("Add files", "data", "button")
    return ui.notice(f"{lacking} {SECOND_FILE}", "info", add) if lacking else None


def sky_maps(view: View, survey: Survey, results: Mapping[str, Result], lacking: str) -> list[Node]:
    result = mapped_result(view, results)
    offered = {name: QUANTITIES[name].label for name in survey.quantities(result)}
    name = view.choice("quantity", offered)
    adjusted = result is not None and name in RESULT_QUANTITIES
    signals = {"": "All systems"} | {
        s: signal_name(s)
        for s in (result.baseline.signals if result and adjusted else survey.station.signals)
    }
    signal = view.choice("signal", signals)
    found = survey.sky_map(name, signal, result)
    missing = survey.sky_map("tracked") if name == "delta" else None
    outline = None if adjusted else survey.skyline
    tools = [controls.segments("quantity", "", offered, name)]
    if name != "tracked":
        tools.append(controls.select("signal", "", signals, signal))
    if result and adjusted:
        tools.append(
            controls.select(
                "scheme", "", {key: r.scheme.name for key, r in results.items()}, result.scheme.id
            )
        )
    plots = ui.columns(
        ui.plot(f"sky-plot-{name}", sky_plot(found, outline, missing), 410),
        ui.plot(
            f"azimuth-elevation-{name}",
            azimuth_elevation_map(found, outline, missing, with_bar=False),
            410,
        ),
        widths="5fr 6fr",
    )
    return [
        ui.card(None, ui.row(*tools), plots, note=f"{QUANTITIES[name].help} {LEGEND if missing else ''}"),
        _second_file(lacking),
    ]


def satellites(view: View, survey: Survey) -> list[Node]:
    bars, height = figures.visibility(survey, view.zoom)
    return [
        ui.figure_card(
            "dop-and-slips",
            "DOP and slips",
            figures.dop_and_slips(survey, view.zoom),
            340,
            help="DOP of the tracked satellites above the mask, with a clock per system. Below: how often "
            "a phase starts anew, at any elevation. Unflagged slips show between two bands, and at a rover "
            "in the differences with the base, whichever of the two slipped.",
        ),
        ui.figure_card(
            "visibility", "Visibility", bars, height, help="Each satellite while it is above the mask."
        ),
        ui.card("Satellites", ui.table("satellites", survey.satellites(), height=420)),
    ]


def mapped_result(view: View, results: Mapping[str, Result]) -> Result | None:
    """The one whose residuals and weights are shown."""
    usual = "sigma-epsilon" if "sigma-epsilon" in results else None
    return results[view.choice("scheme", results, usual)] if results else None
