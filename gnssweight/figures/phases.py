"""What the schemes make of the phases: Δ, σ_DD and residuals, of one satellite and signal or of all."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gnssweight.adjustment.double_differences import WINDOW_EPOCHS
from gnssweight.core.arrays import Floats, Ints, mean_by, run_starts
from gnssweight.core.baseline import Role
from gnssweight.core.signals import satellite_name
from gnssweight.figures.canvas import Axis, Figure, Trace, axis, figure, line, log_axis, time_axis
from gnssweight.figures.positions import gap_s, span_ns
from gnssweight.figures.theme import GRID, INK, MUTED, scheme_colour, scheme_line
from gnssweight.figures.thinning import Window, envelope, thin
from gnssweight.result import Result

Results = Mapping[str, Result]


@dataclass(frozen=True)
class Pairs:
    """Double differences to draw. All schemes share the pairs, so one result names them for the others."""

    result: Result
    track: slice | None = None  # of its double differences: one satellite and signal; None for all

    @property
    def chosen(self) -> slice:
        return self.track or slice(None)

    @cached_property
    def time_ns(self) -> Ints:
        return self.result.baseline.time_ns[self.result.double_differences().epoch[self.chosen]]

    @property
    def span_ns(self) -> Window:
        """The time that the satellite is in view."""
        if self.track is None or len(self.time_ns) < 2:
            return span_ns(self.result)
        return int(self.time_ns[0]), int(self.time_ns[-1])

    @property
    def references(self) -> list[str]:
        """The reference satellites, in the order of time."""
        numbers = self.result.double_differences().reference_satellite[self.chosen]
        return list(dict.fromkeys(map(satellite_name, numbers[run_starts(numbers)].tolist())))

    @cached_property
    def places(self) -> tuple[Ints, Ints]:
        """Of the satellite and of its reference, among the rows of a fit."""
        differences, rows = self.result.double_differences(), self.result.fit().rows
        own, reference = differences.row[self.chosen], differences.reference_row[self.chosen]
        return np.searchsorted(rows, own), np.searchsorted(rows, reference)


def tracks_by_disturbance(result: Result) -> dict[str, Pairs]:
    """By a label such as "G05 G1"; the largest residuals first."""
    differences, labels = result.double_differences(), result.baseline.signal_labels
    first = np.flatnonzero(run_starts(differences.satellite, differences.signal))
    end = np.append(first[1:], len(differences.row))
    order = np.argsort(-np.add.reduceat(differences.residual_m**2, first), kind="stable")
    return {
        f"{satellite_name(differences.satellite[row])} {labels[differences.signal[row]]}": Pairs(
            result, slice(row, stop)
        )
        for row, stop in zip(first[order].tolist(), end[order].tolist(), strict=True)
    }


def delta_figure(pairs: Pairs, window: Window | None = None) -> Figure:
    """How far C/N0 falls short of the template, over the range of all satellites at the rover."""
    result, colour = pairs.result, scheme_colour("sigma-delta")
    phases, epochs_ns = result.baseline.phases, result.baseline.time_ns
    first, delta_db = np.flatnonzero(run_starts(phases.epoch)), result.delta_db("rover")
    extremes_db = np.concatenate([np.fmin.reduceat(delta_db, first), np.fmax.reduceat(delta_db, first)])
    x, low, high = envelope(np.tile(epochs_ns[phases.epoch[first]], 2), extremes_db, window or pairs.span_ns)
    quiet = {"hoverinfo": "skip", "hovertemplate": None} if pairs.track else {}
    edge = {"width": 0} if pairs.track else {"color": colour, "width": 1}
    traces = [
        line(x, low, "Lowest", edge, "dB", showlegend=False, legendgroup="all", **quiet),
        line(
            x, high, "All satellites", edge, "dB", legendgroup="all", fill="tonexty", fillcolor=GRID, **quiet
        ),
    ]
    if pairs.track:
        row = result.double_differences().row[pairs.track.start]
        rows = np.flatnonzero(phases.track == phases.track[row])
        styles: dict[Role, dict[str, object]] = {
            "base": {"color": MUTED, "width": 1},
            "rover": {"color": colour, "width": 1.4},
        }
        for role, style in styles.items():
            points = thin(epochs_ns[phases.epoch[rows]], result.delta_db(role)[rows], window, gap_s(result))
            traces.append(line(*points, f"At the {role}", style, "dB"))
    return _panel(traces, pairs, axis("Δ (dB)"))


def sigma_figure(results: Results, pairs: Pairs, window: Window | None = None) -> Figure:
    """Each scheme's σ_DD against the scatter that the residuals really have."""
    differences, (own, reference) = pairs.result.double_differences(), pairs.places

    def trace(values_m: Floats, name: str, style: Mapping[str, object]) -> Trace:
        time_ns = pairs.time_ns
        if pairs.track is None:
            time_ns, values_m = _typical(pairs.result.baseline.time_ns, differences.epoch, values_m)
        return line(*thin(time_ns, 1e3 * values_m, window, gap_s(pairs.result)), name, style, "mm")

    traces = []
    for scheme, result in results.items():
        variance_m2 = result.fit().variance_m2
        sigma_m = np.sqrt(variance_m2[own] + variance_m2[reference])
        traces.append(trace(sigma_m, result.scheme.name, scheme_line(scheme, 1.2)))
    observed = f"Scatter of {WINDOW_EPOCHS} epochs"
    traces.append(trace(differences.scatter_m[pairs.chosen], observed, {"color": INK, "width": 1.6}))
    return _panel(traces, pairs, log_axis("σ<sub>DD</sub> (mm)", np.concatenate([t["y"] for t in traces])))


def residual_figure(results: Results, pairs: Pairs, window: Window | None = None) -> Figure:
    """Double-difference residuals; of all satellites, the largest and the smallest."""
    traces, (own, reference) = [], pairs.places
    for scheme, result in results.items():
        residual_m = result.fit().residual_m
        values_mm = 1e3 * (residual_m[own] - residual_m[reference])
        if pairs.track:
            x, y = thin(pairs.time_ns, values_mm, window, gap_s(result))
        else:
            x, low, high = envelope(pairs.time_ns, values_mm, window or pairs.span_ns)
            x, y = np.concatenate([x, x[-1:], x]), np.concatenate([low, low[-1:] * np.nan, high])
        traces.append(line(x, y, result.scheme.name, scheme_line(scheme, 1.1), "mm"))
    return _panel(traces, pairs, axis("DD residual (mm)"))


def _typical(time_ns: Ints, epoch: Ints, values: Floats) -> tuple[Ints, Floats]:
    """The geometric mean at each epoch, which one rejected phase does not swamp."""
    known = values > 0
    used = np.flatnonzero(np.bincount(epoch[known]))
    return time_ns[used], np.exp(mean_by(epoch[known], np.log(values[known])))[used]


def _panel(traces: list[Trace], pairs: Pairs, y: Axis) -> Figure:
    return figure(traces, time_axis(pairs.span_ns), y, showlegend=True, legend={"traceorder": "normal"})
