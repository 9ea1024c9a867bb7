"""Colours and Plotly templates. Figures use the light colours; `DARK` swaps them when they are drawn."""

from typing import Any, Literal

from gnssweight.core.looks import (
    BLUE,
    FOREST,
    GREEN,
    INDIGO,
    MUTED,
    OLIVE,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    TEAL,
    WINE,
)
from gnssweight.schemes.catalogue import SCHEMES

Theme = Literal["light", "dark"]

INK = "#1b2533"
FAINT = "#c5ccd6"  # context behind the data
QUIET = "#dfe4ea"  # data that call for no attention
GRID = "#e9edf2"
PAPER = "#ffffff"
SERIES = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, INDIGO, OLIVE, WINE, TEAL)

DARK = {
    INK: "#e6ebf2",
    MUTED: "#98a5b8",
    FAINT: "#414d60",
    QUIET: "#2d384a",
    GRID: "#263041",
    PAPER: "#171e2a",
    BLUE: "#45a3e6",
    GREEN: "#1dbf92",
    RED: "#f07430",
    PURPLE: "#dd8cba",
    SKY: "#9bd4f5",
    INDIGO: "#9488f0",
    WINE: "#c9518d",
    FOREST: "#4aab68",
}

FONT = "Inter, system-ui, 'Segoe UI', Helvetica, Arial, sans-serif"


LOOKS = {name: scheme.look for name, scheme in SCHEMES.items()}


def scheme_colour(scheme: str) -> str:
    return SCHEMES[scheme].look.colour


def scheme_line(scheme: str, width: float = 1.5) -> dict[str, Any]:
    return {"color": scheme_colour(scheme), "dash": SCHEMES[scheme].look.dash, "width": width}


def scheme_marker(scheme: str, size: float = 7) -> dict[str, Any]:
    return {"color": scheme_colour(scheme), "symbol": SCHEMES[scheme].look.symbol, "size": size}


def template() -> dict[str, Any]:
    """The Plotly template, in the light colours."""
    lines = {"gridcolor": GRID, "linecolor": FAINT, "tickfont": {"color": MUTED, "size": 11}}
    axis = lines | {
        "zerolinecolor": FAINT,
        "automargin": True,
        "ticklabeloverflow": "allow",  # checking for it costs a tenth of a redraw
        "exponentformat": "power",
        "minexponent": 6,
        "title": {"font": {"color": MUTED, "size": 12}, "standoff": 8},
    }
    layout = {
        "font": {"family": FONT, "size": 12, "color": INK},
        "paper_bgcolor": PAPER,
        "plot_bgcolor": PAPER,
        "colorway": list(SERIES),
        "margin": {"l": 60, "r": 16, "t": 26, "b": 40},
        "xaxis": axis | {"showline": True, "zeroline": False},
        "yaxis": axis | {"ticklabelstandoff": 4},
        "polar": {"bgcolor": PAPER, "angularaxis": lines, "radialaxis": lines},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "font": {"size": 11}},
        "hoverlabel": {"bgcolor": PAPER, "bordercolor": FAINT, "font": {"family": FONT, "color": INK}},
        "hovermode": "closest",
        "modebar": {"bgcolor": PAPER, "color": MUTED, "activecolor": BLUE},
        "annotationdefaults": {"showarrow": False, "font": {"color": MUTED, "size": 11}},
    }
    colorbar = {"colorbar": {"thickness": 10, "outlinewidth": 0, "tickfont": lines["tickfont"]}}
    return {"layout": layout, "data": {"heatmap": [colorbar]}}
