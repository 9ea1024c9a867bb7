"""Figures as plain Plotly dictionaries, which cost nothing to build. Values may be NumPy arrays."""

import base64
import html
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gnssweight.core.arrays import Floats, Ints
from gnssweight.core.gpstime import DAY_NS, GPS_EPOCH, SECOND_NS, to_iso
from gnssweight.figures.theme import DARK, Theme, template

Figure = dict[str, Any]
Trace = dict[str, Any]
Axis = dict[str, Any]

GPS_EPOCH_MS = int(GPS_EPOCH.astype("datetime64[ms]").astype(np.int64))
PANEL_GAP = 0.05
CLOCK_TICKS = [  # by the milliseconds between ticks
    {"dtickrange": [None, 999], "value": "%H:%M:%S.%L"},
    {"dtickrange": [1000, 59_999], "value": "%H:%M:%S"},
    {"dtickrange": [60_000, None], "value": "%H:%M"},
]
DAY_TICKS = [  # on one line too, for which alone a small plot has room
    {"dtickrange": [None, 59_999], "value": "%m-%d %H:%M:%S"},
    {"dtickrange": [60_000, 86_399_999], "value": "%m-%d %H:%M"},
    {"dtickrange": [86_400_000, None], "value": "%Y-%m-%d"},
]


def escape(text: str) -> str:
    """A user's text for a title, a name or a hover label, where Plotly would read tags and %{fields}."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")


def time_ms(time_ns: Ints | int) -> Floats:
    """Values for a `time_axis`. Numbers take far fewer bytes than dates."""
    return np.asarray(time_ns) // 1_000_000 + np.float64(GPS_EPOCH_MS)


def axis(title: str, **options: Any) -> Axis:
    """The title names the unit: "Residual (mm)"."""
    return {"title": {"text": title}} | options


def steady_range(values: Floats) -> list[float]:
    """Round ends beyond the values and zero, so that an axis stays put while a slider moves them a little."""
    known = np.append(values[np.isfinite(values)], 0.0)
    low, high = 1.03 * float(known.min()), 1.03 * float(known.max())
    step = 2.0 ** math.floor(math.log2((high - low) / 6 or 1))
    return [step * math.floor(low / step), step * max(math.ceil(high / step), low == high)]


def log_axis(title: str, values: Floats, limits: tuple[float, float] = (0.01, 1000.0)) -> Axis:
    """Spans the values as far as they lie within the limits, with plain numbers as ticks."""
    shown = np.log10(np.clip(values[values > 0], *limits))
    low, high = (float(shown.min()), float(shown.max())) if len(shown) else (0.0, 1.0)
    margin = max(0.08, (0.7 - (high - low)) / 2)
    ticks = {"dtick": 1 if high - low > 2 else "D2", "tickformat": "~f", "minorloglabels": "complete"}
    return axis(title, type="log", range=[low - margin, high + margin], **ticks)


def time_axis(span_ns: Sequence[int] | None = None, **options: Any) -> Axis:
    """In the dashboard, all such axes zoom together. `span_ns` gives several figures the same ends."""
    if span_ns is None:
        return axis("GPS time", type="date") | options
    ends = _dates(time_ms(np.array(span_ns)))
    if span_ns[1] - span_ns[0] > DAY_NS:
        return axis("GPS time", type="date", range=ends, tickformatstops=DAY_TICKS) | options
    # Within a day, the date stands in the title and the ticks take one line.
    title = f"GPS time, {to_iso(span_ns[0] + SECOND_NS)[:10]}"
    return axis(title, type="date", range=ends, tickformatstops=CLOCK_TICKS, hoverformat="%H:%M:%S") | options


def figure(traces: Sequence[Trace], x: Axis | None = None, y: Axis | None = None, **layout: Any) -> Figure:
    axes = {name: value for name, value in (("xaxis", x), ("yaxis", y)) if value}
    return {"data": list(traces), "layout": axes | layout}


def stacked(
    panels: Sequence[tuple[Axis, Sequence[Trace]]], x: Axis, gap: float = PANEL_GAP, **layout: Any
) -> Figure:
    """Panels from top to bottom, each a y axis and its traces, over one x axis."""
    traces, pitch = [], (1 + gap) / len(panels)
    for index, (y, own) in enumerate(panels):
        number, top = str(index + 1) if index else "", 1 - index * pitch
        layout[f"yaxis{number}"] = {"domain": [max(top - pitch + gap, 0), top]} | y
        traces += [trace | {"yaxis": f"y{number}"} for trace in own]
    return figure(traces, x | {"anchor": f"y{len(panels)}" if len(panels) > 1 else "y"}, **layout)


def line(x: Any, y: Any, name: str, style: Mapping[str, Any], unit: str = "", **options: Any) -> Trace:
    """`style` is Plotly's `line`, as from `scheme_line`. NaN breaks the line."""
    hover = f"{name}: %{{y:.3~r}} {unit}<br>%{{x}}<extra></extra>"
    trace = {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": dict(style)}
    return trace | {"hovertemplate": hover} | options


def encoded(content: Any) -> Any:
    """The same figure for JSON, with numeric arrays in Plotly's binary form."""
    if hasattr(content, "to_plotly_json"):
        content = content.to_plotly_json()
    if isinstance(content, dict):
        return {key: encoded(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [encoded(value) for value in content]
    if not isinstance(content, np.ndarray):
        return content.item() if isinstance(content, np.generic) else content
    if content.dtype.kind not in "fiu" or content.size < 64:
        return content.tolist()
    values = np.ascontiguousarray(content, "<f4" if content.dtype == np.float32 else "<f8")
    binary = {"dtype": values.dtype.str[1:], "bdata": base64.b64encode(values.data).decode()}
    return binary | ({"shape": ",".join(map(str, values.shape))} if values.ndim > 1 else {})


def standalone(content: Figure, theme: Theme = "light") -> Figure:
    """A figure for Plotly outside the dashboard: `plotly.io.show(standalone(figure))`."""
    layout = content["layout"] | {"template": template()}
    traces = []
    for trace in content["data"]:
        # Plotly would shift numbers on a date axis into the reader's time zone.
        on_dates = layout.get("xaxis" + trace.get("xaxis", "x")[1:], {}).get("type") == "date"
        numeric = on_dates and np.asarray(trace.get("x")).dtype.kind == "f"
        traces.append(trace | {"x": _dates(np.asarray(trace["x"]))} if numeric else trace)
    whole = encoded({"data": traces, "layout": layout})
    return _darkened(whole) if theme == "dark" else whole


def _dates(milliseconds: Floats) -> list[str | None]:
    text = np.datetime_as_string(milliseconds.astype("datetime64[ms]")).tolist()
    return [None if date == "NaT" else date for date in text]


def _darkened(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _darkened(value) for key, value in content.items()}
    if isinstance(content, list):
        return [_darkened(value) for value in content]
    return DARK.get(content, content) if isinstance(content, str) else content
