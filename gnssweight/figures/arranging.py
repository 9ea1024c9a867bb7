"""Several schemes' series in one figure, so that they do not merge into one line."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnssweight.core.arrays import Floats, Ints
from gnssweight.figures.canvas import Axis, Figure, Trace, figure, line, stacked, steady_range
from gnssweight.figures.theme import INK, PAPER, scheme_line
from gnssweight.schemes.catalogue import SCHEMES

Series = tuple[Ints, Floats]
"""Ascending times, and a value in millimetres at each."""

BEHIND_OPACITY = 0.55
ROW_GAP = 0.015


@dataclass(frozen=True)
class Arrangement:
    """By default the schemes lie over each other, all alike."""

    front: str | None = None  # drawn last, with the others faded
    rows: bool = False  # a row for each, on one scale
    minus: str | None = None  # the differences from this scheme

    def series(self, by_scheme: Mapping[str, Series]) -> Mapping[str, Series]:
        """What is to be drawn."""
        if not self.minus or self.minus not in by_scheme or len(by_scheme) == 1:
            return by_scheme
        others = {scheme: own for scheme, own in by_scheme.items() if scheme != self.minus}
        return {scheme: _difference(own, by_scheme[self.minus]) for scheme, own in others.items()}

    def lines(
        self, by_scheme: Mapping[str, Series], points: Callable[[Ints, Floats], tuple[Floats, Floats]]
    ) -> list[Trace]:
        """From the back to the front. `points` thins a series; a trace's "meta" is its scheme."""
        traces = []
        for scheme, series in by_scheme.items():
            behind = self.front in by_scheme and scheme != self.front and not self.rows
            style = scheme_line(scheme, 1 if behind or self.rows else 1.3)
            opacity = BEHIND_OPACITY if behind else 1
            traces.append(
                line(*points(*series), SCHEMES[scheme].name, style, "mm", opacity=opacity, meta=scheme)
            )
        return traces if self.rows else sorted(traces, key=lambda trace: trace["meta"] == self.front)

    def figure(self, lines: list[Trace], x: Axis, y: Axis, annotations: Sequence[Any] = ()) -> Figure:
        y = {"range": steady_range(np.concatenate([trace["y"] for trace in lines]))} | y
        if not self.rows:
            return figure(lines, x, y, showlegend=True, annotations=list(annotations))
        low, high = y["range"]
        ticks = [0, float(f"{0.7 * max(low, high, key=abs):.1g}")]
        row = {"range": [low, high], "tickvals": ticks, "showgrid": False, "tickfont": {"size": 9}}
        label = {"xref": "paper", "x": 1, "y": 1, "xanchor": "right", "yanchor": "top", "bgcolor": PAPER}
        label |= {"font": {"color": INK, "size": 10}, "borderpad": 0, "opacity": 0.85}
        names = [
            label | {"text": trace["name"], "yref": f"y{index + 1 if index else ''} domain"}
            for index, trace in enumerate(lines)
        ]
        panels = [((y | row) if i == len(lines) // 2 else row, [trace]) for i, trace in enumerate(lines)]
        return stacked(panels, x, gap=ROW_GAP, annotations=[*names, *annotations], showlegend=False)


OVERLAID = Arrangement()


def _difference(own: Series, other: Series) -> Series:
    time_ns, here, there = np.intersect1d(own[0], other[0], assume_unique=True, return_indices=True)
    return time_ns, own[1][here] - other[1][there]
