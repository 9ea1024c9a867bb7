"""What the schemes do to the position: deviations epoch by epoch, session solutions and repeatability."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gnssweight.adjustment.fit import Solutions
from gnssweight.core.arrays import Bools, Floats, Ints
from gnssweight.figures.canvas import Figure, Trace, axis, figure, line, time_axis, time_ms
from gnssweight.figures.theme import (
    BLUE,
    FAINT,
    INK,
    MUTED,
    ORANGE,
    PAPER,
    scheme_colour,
    scheme_line,
    scheme_marker,
)
from gnssweight.figures.thinning import Window, extremes, thin, within
from gnssweight.metrics.repeatability import COMPONENTS, cumulative_repeatability, repeatability_mm
from gnssweight.metrics.tracks import reference_line
from gnssweight.result import Result

Results = Mapping[str, Result]

DEVIATIONS = {"across": "Cross-track", "east": "East", "north": "North", "up": "Up"}
GAP_EPOCHS = 5  # a longer pause breaks a line
MOST_MARKERS = 75  # of all schemes; more sessions are drawn as lines
PLAN_POINTS = 1200
FLOAT_FILL = "rgba(230, 159, 0, 0.16)"


def span_ns(result: Result) -> Window:
    """From the first to the last epoch within the masks."""
    baseline = result.baseline
    first, last = baseline.time_ns[baseline.phases.epoch[[0, -1]]].tolist()
    return first, max(last, first + 1_000_000_000)


def gap_s(result: Result) -> float:
    return GAP_EPOCHS * result.baseline.interval_s


def deviation_mm(result: Result, component: str) -> Floats:
    """Of each epoch. East, north and up are taken from the control solution, which all schemes share."""
    if component == "across":
        return 1e3 * result.cross_track.across_m
    solutions, baseline, index = result.fit("epochs").solutions, result.baseline, COMPONENTS.index(component)
    control_m = baseline.control_enu_m[np.searchsorted(baseline.time_ns, solutions.time_ns), index]
    return 1e3 * (solutions.enu_m[:, index] - control_m)


def deviation_figure(
    results: Results,
    component: str = "across",
    by_distance: bool = False,
    window: Window | None = None,
    pinned: Result | None = None,
) -> Figure:
    """Every epoch's deviation, against time or the distance along the track. Float epochs are shaded."""
    first = next(iter(results.values()))
    drawn = [(result, result.scheme.name, scheme_line(name, 1.2)) for name, result in results.items()]
    if pinned:
        drawn.insert(0, (pinned, f"{pinned.scheme.name}, pinned", {"color": INK, "width": 1, "dash": "dot"}))

    def points(result: Result, values: Floats) -> tuple[Floats, Floats]:
        time_ns = result.fit("epochs").solutions.time_ns
        if not by_distance:
            return thin(time_ns, values, window, gap_s(result))
        shown = within(time_ns, window)
        rows = extremes(time_ns[shown], values[shown], PLAN_POINTS // 2)
        return result.cross_track.along_m[shown][rows], values[shown][rows]

    traces, fixed_mm = [], []
    for result, name, style in drawn:
        solutions, values_mm = result.fit("epochs").solutions, deviation_mm(result, component)
        traces.append(line(*points(result, values_mm), name, style, "mm"))
        shown = within(solutions.time_ns, window)
        fixed_mm.append(values_mm[shown][solutions.fixed[shown]])
    y = axis(f"{DEVIATIONS[component]} (mm)")
    x = axis("Distance along the track (m)") if by_distance else time_axis(span_ns(first))
    fixed = first.fit("epochs").solutions.fixed
    if fixed.all():
        return figure(traces, x, y)
    if len(judged_mm := np.concatenate(fixed_mm)):  # float epochs may be metres off
        margin_mm = 0.1 * np.ptp(judged_mm) + 1
        y["range"] = [judged_mm.min() - margin_mm, judged_mm.max() + margin_mm]
    shade = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    return figure([*traces, _float_shade(*points(first, 1.0 - fixed))], x, y, yaxis2=shade)


def _float_shade(x: Floats, is_float: Floats) -> Trace:
    style = {"width": 0, "shape": "hvh"}
    shade = line(
        x, np.nan_to_num(is_float), "Float epochs", style, yaxis="y2", fill="tozeroy", fillcolor=FLOAT_FILL
    )
    return shade | {"hoverinfo": "skip", "hovertemplate": None}


def session_solutions(result: Result) -> Solutions:
    """The sessions; where all the data make a single one, the epochs."""
    return result.solutions if len(result.solutions) > 1 else result.fit("epochs").solutions


def repeatabilities_mm(result: Result, weighted: bool) -> dict[str, float]:
    """By component. A moving rover can repeat only its distance from the line and its grade."""
    if not result.pipeline.moves:
        found = repeatability_mm(session_solutions(result), weighted) or {}
        return {component.capitalize(): value for component, value in found.items()}
    solutions, track = result.fit("epochs").solutions, result.cross_track
    used = solutions.fixed if solutions.fixed.sum() > 2 else np.ones(len(solutions), bool)
    if used.sum() < 3:
        return {}
    along_m, up_m, sigma_m = track.along_m[used], solutions.enu_m[used, 2], solutions.sigma_enu_m[used]
    grade = np.column_stack([np.ones(len(along_m)), along_m])
    values = np.column_stack([track.across_m[used], up_m - grade @ np.linalg.lstsq(grade, up_m)[0]])
    sigmas = np.column_stack([np.hypot(sigma_m[:, 0], sigma_m[:, 1]), sigma_m[:, 2]])
    found_m = cumulative_repeatability(values, sigmas if weighted else np.ones_like(sigmas))[-1]
    return dict(zip(("Cross-track", "Up, about the grade"), (1e3 * found_m).tolist(), strict=True))


def repeatability_figure(results: Results, pinned: Results | None = None) -> Figure:
    """Bars of the short-term repeatability, with marks for the unweighted scatter and the pinned values."""
    width = 0.8 / len(results)
    traces: list[Trace] = []
    marks: dict[str, list[tuple[float, float]]] = {"Unweighted": [], "Pinned": []}
    labels: list[str] = []
    for index, (scheme, result) in enumerate(results.items()):
        found = repeatabilities_mm(result, True)
        labels, name = list(found), result.scheme.name
        x = (np.arange(len(found)) - 0.4 + (index + 0.5) * width).tolist()
        bar = {"type": "bar", "x": x, "y": list(found.values()), "width": 0.88 * width, "name": name}
        hover = f"{name}: %{{y:.2f}} mm<extra></extra>"
        traces.append(
            bar | {"marker": {"color": scheme_colour(scheme)}, "hovertemplate": hover, "showlegend": False}
        )
        marks["Unweighted"] += zip(x, repeatabilities_mm(result, False).values(), strict=True)
        if pinned and scheme in pinned and list(before := repeatabilities_mm(pinned[scheme], True)) == labels:
            marks["Pinned"] += zip(x, before.values(), strict=True)
    symbols = {
        "Unweighted": {"symbol": "line-ew", "size": 7, "line": {"color": INK, "width": 1.5}},
        "Pinned": {"symbol": "circle", "size": 6, "color": PAPER, "line": {"color": INK, "width": 1.2}},
    }
    for name, pairs in marks.items():
        if pairs:
            hover = f"{name}: %{{y:.2f}} mm<extra></extra>"
            places, values_mm = np.array(pairs).T
            traces.append(_markers(places, values_mm, name, symbols[name], hovertemplate=hover))
    x_axis = {"tickvals": list(range(len(labels))), "ticktext": labels, "showgrid": False, "fixedrange": True}
    x_axis["range"] = [-0.5, len(labels) - 0.5]
    y_axis = axis("Repeatability (mm)", rangemode="tozero", fixedrange=True)
    return figure(traces, x_axis, y_axis, barmode="overlay", showlegend=True)


def sessions_figure(results: Results, component: str, window: Window | None = None) -> Figure:
    """Each session's position about the control solution; few enough get their 95 % intervals."""
    index, traces = COMPONENTS.index(component), []
    first = next(iter(results.values()))
    length_ns = round(1e9 * (first.settings["session_s"] or 0)) if len(first.solutions) > 1 else 0
    for place, (scheme, result) in enumerate(results.items()):
        solutions, name = session_solutions(result), result.scheme.name
        values_mm = 1e3 * (solutions.enu_m[:, index] - np.median(result.baseline.control_enu_m[:, index]))
        shown = within(solutions.time_ns, window)
        if len(values_mm[shown]) * len(results) > MOST_MARKERS:
            x, y = thin(solutions.time_ns + length_ns // 2, values_mm, window, bins=200)
            traces.append(line(x, y, name, scheme_line(scheme, 1.2), "mm"))
            continue
        middle_ns = solutions.time_ns[shown] + round(length_ns * (0.2 + 0.6 * (place + 0.5) / len(results)))
        interval_mm = 1960 * solutions.realistic_sigma_enu_m[shown, index]
        bars = {"array": interval_mm, "color": scheme_colour(scheme), "thickness": 1, "width": 0}
        hover = f"{name}: %{{y:.1f}} ± %{{error_y.array:.1f}} mm<extra></extra>"
        marker = scheme_marker(scheme, 6) | {"opacity": np.where(solutions.fixed[shown], 1, 0.35)}
        traces.append(
            _markers(time_ms(middle_ns), values_mm[shown], name, marker, error_y=bars, hovertemplate=hover)
        )
    return figure(traces, time_axis(span_ns(first)), axis(f"{component.capitalize()} (mm)"), showlegend=False)


def plan_figure(result: Result, window: Window | None = None) -> Figure:
    """The rover's track from above, with its float epochs and the reference line."""
    solutions = result.fit("epochs").solutions
    shown = within(solutions.time_ns, window)
    enu_m, fixed = solutions.enu_m[shown], solutions.fixed[shown]
    east_m, north_m = reference_line(result.pipeline.baseline, result.settings).T
    hover = {"hovertemplate": "East %{x:.3f} m<br>North %{y:.3f} m<extra></extra>"}
    path = enu_m[_spread(np.ones(len(fixed), bool), PLAN_POINTS)]
    floating = enu_m[_spread(~fixed, PLAN_POINTS // 4)]
    traces = [
        line(path[:, 0], path[:, 1], "Rover", {"color": BLUE if fixed.any() else FAINT, "width": 3}, **hover),
        line(east_m, north_m, "Reference", {"color": MUTED, "width": 1, "dash": "dash"}, **hover),
        _markers(floating[:, 0], floating[:, 1], "Float", {"color": ORANGE, "size": 5}, **hover),
    ]
    return figure(traces, axis("East of the base (m)"), axis("North (m)", scaleanchor="x", zeroline=False))


def _spread(chosen: Bools, most: int) -> Ints:
    rows = np.flatnonzero(chosen)
    return rows[:: len(rows) // most + 1]


def _markers(x: Floats, y: Floats, name: str, marker: Mapping[str, Any], **options: Any) -> Trace:
    return {"type": "scatter", "mode": "markers", "x": x, "y": y, "name": name, "marker": marker} | options
