"""The change of a point from day to day."""

import numpy as np

from gnssweight.analysis.accuracy.accuracy import AXES, SIGMAS_95
from gnssweight.analysis.days.series import Days
from gnssweight.figures.canvas import Figure, axis, figure, time_ms
from gnssweight.figures.theme import BLUE, GREEN, ORANGE

APART_NS = 3600 * 10**9  # so that the bars of the three axes do not cover each other


def days_figure(days: Days) -> Figure:
    """The fixed days against the first, with 95 % bars."""
    shown = np.array([day.fixed for day in days.days])
    middle_ns = np.array([(day.first_ns + day.last_ns) // 2 for day in days.days])[shown]
    bar_mm = 1e3 * SIGMAS_95 * days.change_sigma_m * [[day is not days.first] for day in days.days]
    looks = zip(AXES, (ORANGE, GREEN, BLUE), ("circle", "square", "diamond"), strict=True)
    traces = [
        {
            "type": "scatter", "mode": "lines+markers", "name": name.capitalize(),
            "x": time_ms(middle_ns + (index - 1) * APART_NS), "y": 1e3 * days.change_m[shown, index],
            "error_y": {"array": bar_mm[shown, index], "color": colour, "thickness": 1, "width": 3},
            "line": {"color": colour, "width": 1}, "marker": {"symbol": symbol, "size": 7},
            "hovertemplate": f"{name.capitalize()} %{{y:+.1f}} mm<br>%{{x|%Y-%m-%d}}<extra></extra>",
        }
        for index, (name, colour, symbol) in enumerate(looks)
    ]  # fmt: skip
    return figure(traces, axis("GPS time", type="date"), axis("Change (mm)"))
