"""C/N0 against elevation with its template, and how Δ is distributed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gnssweight.core.arrays import Floats, Ints
from gnssweight.core.signals import satellite_name
from gnssweight.figures.canvas import Figure, axis, escape, figure, line
from gnssweight.figures.theme import BLUE, GREEN, MUTED, ORANGE, PAPER
from gnssweight.weighting.template import GRID_DEG, Curve
from gnssweight.weighting.template_fit import HANDLES_DEG

# Translucent, so that it suits both themes.
DENSITY = [[0, "rgba(86, 160, 220, 0.14)"], [0.55, "rgba(50, 135, 205, 0.55)"], [1, "rgba(16, 105, 185, 1)"]]
SHOWN_DBHZ = (0, 70)
DELTA_EDGES_DB = np.arange(-10.5, 41)


def cn0_range_dbhz(*values_dbhz: Floats) -> tuple[float, float]:
    """One range for the figures of several stations."""
    known = np.concatenate([values[np.isfinite(values)] for values in values_dbhz])
    if not len(known):
        return SHOWN_DBHZ
    return max(float(known.min()) - 2, SHOWN_DBHZ[0]), min(float(known.max()) + 4, SHOWN_DBHZ[1])


def levelled_dbhz(
    curve: Curve | None, elevation_rad: Floats, cn0_dbhz: Floats, satellite: Ints, time_ns: Ints | None = None
) -> Floats:
    """C/N0 less each satellite's offset, so that its distance from the curve is Δ."""
    if not curve:
        return cn0_dbhz
    return (
        cn0_dbhz + curve.expected_dbhz(elevation_rad) - curve.expected_dbhz(elevation_rad, satellite, time_ns)
    )


def template_figure(
    elevation_rad: Floats,
    cn0_dbhz: Floats,
    curve: Curve | None,
    range_dbhz: tuple[float, float],
    fitted: Curve | None = None,
    handles: Sequence[Any] = (),
) -> Figure:
    """How many values fall in each cell of 1° and 1 dB, best given as `levelled_dbhz`.

    `fitted` is the curve before it was adjusted. `handles` holds what each point that can be dragged sends.
    """
    levels = np.arange(np.floor(range_dbhz[0]), np.ceil(range_dbhz[1]) + 1)
    row = np.round(cn0_dbhz - levels[0])
    inside = (row >= 0) & (row < len(levels)) & (elevation_rad >= 0)
    cell = row[inside].astype(int) * 90 + np.minimum(np.degrees(elevation_rad[inside]), 89).astype(int)
    count = np.bincount(cell, minlength=90 * len(levels)).reshape(-1, 90).astype(np.float32)
    cloud = {
        "type": "heatmap",
        "name": "Observed",
        "x": np.arange(90) + 0.5,
        "y": levels,
        "z": np.sqrt(np.where(count > 0, count, np.nan)),
        "customdata": count,
        "colorscale": DENSITY,
        "showscale": False,
        "hoverongaps": False,
        "hovertemplate": "%{customdata} values near %{x:.0f}°, %{y} dB-Hz<extra></extra>",
    }
    traces = [cloud]
    hover = {"hovertemplate": "%{y:.1f} dB-Hz at %{x}°<extra></extra>"}
    if fitted and fitted != curve:
        style = {"color": MUTED, "width": 1.5, "dash": "dash"}
        traces.append(line(GRID_DEG, np.array(fitted.cn0_dbhz), "Before adjusting", style, **hover))
    if curve:
        curve_dbhz = np.array(curve.cn0_dbhz)
        traces.append(line(GRID_DEG, curve_dbhz, "Template", {"color": ORANGE, "width": 2.5}, **hover))
        if handles:
            points = {
                "type": "scatter",
                "mode": "markers",
                "name": "Points to drag",
                "meta": "handles",
                "x": list(HANDLES_DEG),
                "y": curve_dbhz[list(HANDLES_DEG)].tolist(),
                "customdata": list(handles),
                "marker": {"size": 10, "color": PAPER, "line": {"color": ORANGE, "width": 2}},
                "cliponaxis": False,
            }
            traces.append(points | hover)
    x = axis("Elevation (°)", range=[0, 90], dtick=15)
    return figure(traces, x, axis("C/N0 (dB-Hz)", range=list(range_dbhz)), showlegend=True)


def offsets_figure(curve: Curve) -> Figure:
    numbers, offsets_db = zip(*curve.satellite_offsets_db, strict=True)
    bars = {
        "type": "bar",
        "name": "Offset",
        "x": list(map(satellite_name, numbers)),
        "y": list(offsets_db),
        "marker": {"color": BLUE},
        "hovertemplate": "%{x}: %{y:+.1f} dB<extra></extra>",
    }
    return figure(
        [bars], axis("Satellite", showgrid=False), axis("Offset (dB)", zeroline=True), showlegend=False
    )


def delta_histogram(deltas_db: Mapping[str, Floats]) -> Figure:
    """By station; the last is the rover."""
    traces = []
    for (name, delta_db), colour in zip(reversed(list(deltas_db.items())), (GREEN, MUTED), strict=False):
        known_db = np.clip(delta_db[np.isfinite(delta_db)], DELTA_EDGES_DB[0], DELTA_EDGES_DB[-1])
        percent = 100 * np.histogram(known_db, DELTA_EDGES_DB)[0] / max(len(known_db), 1)
        used = np.flatnonzero(np.convolve(percent > 0, np.ones(3), "same"))
        shown = slice(used[0], used[-1] + 1) if len(used) else slice(0)
        style = {"color": colour, "width": 1.8, "shape": "hvh"}
        hover = "%{y:.1f} % at %{x} dB<extra></extra>"
        x = (DELTA_EDGES_DB[:-1] + 0.5)[shown]
        traces.append(line(x, percent[shown], escape(name), style, hovertemplate=hover))
    y = axis("Share (%)", rangemode="tozero")
    return figure(traces, axis("Δ = template − observed (dB)", zeroline=True), y, showlegend=True)
