"""What the schemes make of the phases: Δ, σ_DD and residuals, of one satellite and signal or of all."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gnssweight.adjustment.double_differences import WINDOW_EPOCHS, DoubleDifferences
from gnssweight.core.arrays import Floats, Ints, mean_by, run_starts, sum_by
from gnssweight.core.signals import satellite_name
from gnssweight.figures.canvas import Axis, Figure, Trace, axis, figure, line, log_axis, time_axis
from gnssweight.figures.positions import gap_s, span_ns
from gnssweight.figures.theme import GRID, INK, MUTED, scheme_colour, scheme_line
from gnssweight.figures.thinning import Window, envelope, thin
from gnssweight.result import Result

Results = Mapping[str, Result]


class Track(NamedTuple):
    """One satellite's phases of one signal."""

    satellite: int
    signal: int  # index into Baseline.signals


def tracks_by_disturbance(result: Result) -> dict[str, Track]:
    """Those with double differences, by a label such as "G05 G1"; the largest residuals first."""
    differences, labels = result.double_differences(), result.baseline.signal_labels
    starts = run_starts(differences.satellite, differences.signal)
    squares = sum_by(np.cumsum(starts) - 1, differences.residual_m**2)
    first = np.flatnonzero(starts)[np.argsort(-squares, kind="stable")]
    tracks = map(Track, differences.satellite[first].tolist(), differences.signal[first].tolist())
    return {f"{satellite_name(track.satellite)} {labels[track.signal]}": track for track in tracks}


def delta_figure(result: Result, track: Track | None, window: Window | None = None) -> Figure:
    """How far C/N0 falls short of the template, over the range of all satellites at the rover."""
    baseline, phases = result.baseline, result.baseline.phases
    time_ns, colour = baseline.time_ns[phases.epoch], scheme_colour("sigma-delta")
    x, low, high = envelope(time_ns, result.delta_db("rover"), window or _span_ns(result, track))
    quiet = {"hoverinfo": "skip", "hovertemplate": None} if track else {}
    band = {"fill": "tonexty", "fillcolor": GRID}
    edge = {"width": 0} if track else {"color": colour, "width": 1}
    traces = [
        line(x, low, "Lowest", edge, "dB", showlegend=False, legendgroup="all", **quiet),
        line(x, high, "All satellites", edge, "dB", legendgroup="all", **band, **quiet),
    ]
    if track:
        rows = np.flatnonzero((phases.satellite == track.satellite) & (phases.signal == track.signal))
        for role, style in (
            ("base", {"color": MUTED, "width": 1}),
            ("rover", {"color": colour, "width": 1.4}),
        ):
            points = thin(time_ns[rows], result.delta_db(role)[rows], window, gap_s(result))  # type: ignore[arg-type]
            traces.append(line(*points, f"At the {role}", style, "dB"))
    return _panel(traces, result, track, axis("Δ (dB)"))


def sigma_figure(results: Results, track: Track | None, window: Window | None = None) -> Figure:
    """Each scheme's σ_DD against the scatter that the residuals really have."""

    def trace(result: Result, values_m: Floats, name: str, style: Mapping[str, object]) -> Trace:
        differences = result.double_differences()
        if track:
            rows = _rows(differences, track)
            time_ns, shown_m = result.baseline.time_ns[differences.epoch[rows]], values_m[rows]
        else:
            time_ns, shown_m = _typical(result.baseline.time_ns, differences.epoch, values_m)
        return line(*thin(time_ns, 1e3 * shown_m, window, gap_s(result)), name, style, "mm")

    first = next(iter(results.values()))
    traces = [
        trace(result, result.double_differences().sigma_m, result.scheme.name, scheme_line(scheme, 1.2))
        for scheme, result in results.items()
    ]
    observed = f"Scatter of {WINDOW_EPOCHS} epochs"
    traces.append(trace(first, first.double_differences().scatter_m, observed, {"color": INK, "width": 1.6}))
    y = log_axis("σ<sub>DD</sub> (mm)", np.concatenate([trace["y"] for trace in traces]))
    return _panel(traces, first, track, y)


def residual_figure(results: Results, track: Track | None, window: Window | None = None) -> Figure:
    """Double-difference residuals; of all satellites, the largest and the smallest."""
    traces = []
    for scheme, result in results.items():
        differences, name, style = result.double_differences(), result.scheme.name, scheme_line(scheme, 1.1)
        rows = _rows(differences, track) if track else slice(None)
        time_ns, values_mm = (
            result.baseline.time_ns[differences.epoch[rows]],
            1e3 * differences.residual_m[rows],
        )
        if track:
            x, y = thin(time_ns, values_mm, window, gap_s(result))
        else:
            x, low, high = envelope(time_ns, values_mm, window or span_ns(result))
            x, y = np.concatenate([x, x[-1:], x]), np.concatenate([low, np.full(len(x[-1:]), np.nan), high])
        traces.append(line(x, y, name, style, "mm"))
    return _panel(traces, next(iter(results.values())), track, axis("DD residual (mm)"))


def reference_satellites(result: Result, track: Track) -> list[str]:
    """Those that the track is differenced against, in the order of time."""
    differences = result.double_differences()
    numbers = differences.reference_satellite[_rows(differences, track)]
    return list(dict.fromkeys(map(satellite_name, numbers[run_starts(numbers)].tolist())))


def _rows(differences: DoubleDifferences, track: Track) -> slice:
    first, end = np.searchsorted(
        differences.satellite, np.array([0, 1], differences.satellite.dtype) + track.satellite
    )
    low, high = first + np.searchsorted(differences.signal[first:end], [track.signal, track.signal + 1])
    return slice(low, high)


def _typical(time_ns: Ints, epoch: Ints, values: Floats) -> tuple[Ints, Floats]:
    """The geometric mean at each epoch, which one rejected phase does not swamp."""
    known = values > 0
    used = np.flatnonzero(np.bincount(epoch[known]))
    return time_ns[used], np.exp(mean_by(epoch[known], np.log(values[known])))[used]


def _span_ns(result: Result, track: Track | None) -> Window:
    """The time that the satellite is in view."""
    differences = result.double_differences()
    epoch = differences.epoch[_rows(differences, track)] if track else ()
    if len(epoch) < 2:
        return span_ns(result)
    return int(result.baseline.time_ns[epoch[0]]), int(result.baseline.time_ns[epoch[-1]])


def _panel(traces: list[Trace], result: Result, track: Track | None, y: Axis) -> Figure:
    return figure(
        traces, time_axis(_span_ns(result, track)), y, showlegend=True, legend={"traceorder": "normal"}
    )
