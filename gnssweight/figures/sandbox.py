"""The sandbox's sky: where the satellites pass, and what stands in their way."""

from collections.abc import Sequence

import numpy as np

from gnssweight.core.arrays import Floats
from gnssweight.core.gpstime import SECOND_NS
from gnssweight.core.signals import satellite_number
from gnssweight.figures.canvas import Figure, Trace, figure
from gnssweight.figures.events import KIND_MARKERS
from gnssweight.figures.sky import polar_axes
from gnssweight.figures.theme import FAINT, INK, MUTED
from gnssweight.simulation.sandbox import Piece
from gnssweight.simulation.simulator import Simulation, sky_paths
from gnssweight.simulation.site import SimulatedSite

_FILL = "rgba(120, 140, 170, 0.25)"
_DOT_EVERY_S = 180


def sky_figure(simulation: Simulation, pieces: Sequence[Piece], chosen: int) -> Figure:
    """A dot every three minutes, coloured while it is disturbed. Its customdata is its direction."""
    site = simulation.site
    traces = [
        trace for index, piece in enumerate(pieces) for trace in _outlines(site, piece, index == chosen)
    ]
    dots: dict[str, list[tuple[float, float, str]]] = {"tracks": []}
    labels = []
    for path in sky_paths(site):
        name, rows = path.satellite.name, np.arange(0, len(path.epoch), round(_DOT_EVERY_S / site.interval_s))
        azimuth_deg = np.degrees(np.arctan2(*path.direction[rows, :2].T)).round(1) % 360
        elevation_deg = np.degrees(path.elevation_rad[rows]).round(1)
        own = [event for event in simulation.events if event.satellite == satellite_number(name)]
        for time_ns, *direction in zip(
            site.time_ns[path.epoch[rows]], azimuth_deg, elevation_deg, strict=True
        ):
            slack_ns = _DOT_EVERY_S * SECOND_NS // 2
            kind = next(
                (e.kind for e in own if e.start_ns - slack_ns <= time_ns <= e.end_ns + slack_ns), "tracks"
            )
            dots.setdefault(kind, []).append((direction[0], direction[1], name))
        if own:
            labels.append((azimuth_deg[-1], elevation_deg[-1], name))
    for kind, points in dots.items():
        marker = KIND_MARKERS.get(kind, {"color": FAINT}) | {"size": 5 if kind == "tracks" else 6}
        hover = "%{text}: azimuth %{customdata[0]:.0f}°, elevation %{customdata[1]:.0f}°<extra></extra>"
        traces.append(_points(points) | {"name": kind.capitalize(), "marker": marker, "hovertemplate": hover})
    text = {"mode": "text", "textposition": "top center", "textfont": {"size": 10, "color": INK}}
    traces.append(_points(labels) | text | {"showlegend": False, "hoverinfo": "skip"})
    legend = {"y": -0.07, "yanchor": "top", "x": 0.5, "xanchor": "center"}
    return figure(traces, polar=polar_axes(), legend=legend, margin={"l": 24, "r": 24, "t": 22, "b": 44})


def _points(points: Sequence[tuple[float, float, str]]) -> Trace:
    return {
        "type": "scatterpolar",
        "mode": "markers",
        "theta": [azimuth for azimuth, _, _ in points],
        "r": [90 - elevation for _, elevation, _ in points],
        "text": [name for _, _, name in points],
        "customdata": [[azimuth, elevation] for azimuth, elevation, _ in points],
    }


def _outlines(site: SimulatedSite, piece: Piece, is_chosen: bool) -> list[Trace]:
    """The obstacle as the antenna sees it; for a reflector, also the part of the sky that it mirrors."""
    azimuth_deg, distance_m, width_m, height_m, _ = piece.values.values()
    height_m -= site.rover.antenna_height_m
    if piece.kind == "tree":
        around = np.linspace(0, 2 * np.pi, 40)
        across_m, up_m = width_m / 2 * np.cos(around), height_m + width_m / 2 * np.sin(around)
    else:
        edge_m = distance_m * np.tan(np.arctan(width_m / 2 / distance_m) * np.linspace(-1, 1, 40))
        across_m, up_m = np.append(edge_m, edge_m[::-1]), np.repeat([height_m, 0.0], len(edge_m))
    theta = azimuth_deg + np.degrees(np.arctan2(across_m, distance_m))
    radius = 90 - np.degrees(np.arctan2(np.maximum(up_m, 0), np.hypot(across_m, distance_m)))
    style = {"color": INK if is_chosen else MUTED, "width": 1.4 if is_chosen else 0.8}
    filled = {"name": piece.kind, "line": style, "fill": "toself", "fillcolor": _FILL}
    if piece.kind != "reflector":
        return [_loop(theta, radius) | filled]
    mirrored = filled | {"name": "mirrored", "line": style | {"dash": "dot"}}
    return [_loop(theta, radius) | {"name": piece.kind, "line": style}, _loop(theta + 180, radius) | mirrored]


def _loop(theta: Floats, radius: Floats) -> Trace:
    closed = {"theta": np.append(theta, theta[0]), "r": np.append(radius, radius[0])}
    return {"type": "scatterpolar", "mode": "lines", "hoverinfo": "skip", "showlegend": False} | closed
