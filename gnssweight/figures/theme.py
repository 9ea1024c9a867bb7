"""Colours and Plotly templates. Figures use the light colours; `DARK` swaps them when they are drawn."""

from typing import Any, Literal, NamedTuple

Theme = Literal["light", "dark"]

INK = "#1b2533"
MUTED = "#667385"
FAINT = "#c5ccd6"  # context behind the data
GRID = "#e9edf2"
PAPER = "#ffffff"

# Okabe & Ito (2008), which people with any common colour blindness tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#c2649a", "#56b4e9"
# Paul Tol's muted set, for the schemes beyond the first six.
INDIGO, WINE, OLIVE, TEAL, ROSE, FOREST = "#453a9b", "#882255", "#999933", "#44aa99", "#cc6677", "#117733"
SERIES = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, INDIGO, OLIVE, WINE, TEAL)

DARK = {
    INK: "#e6ebf2",
    MUTED: "#98a5b8",
    FAINT: "#414d60",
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


class Look(NamedTuple):
    """Sixteen colours cannot all be told apart, so the dash and the marker differ too."""

    colour: str
    dash: str
    symbol: str


LOOKS = {
    "equal": Look(MUTED, "solid", "circle"),
    "cosecant": Look(ORANGE, "solid", "square"),
    "sigma-epsilon": Look(BLUE, "solid", "diamond"),
    "sigma-delta": Look(GREEN, "solid", "triangle-up"),
    "danish": Look(RED, "solid", "triangle-down"),
    "site-model": Look(PURPLE, "solid", "star"),
    "snr": Look(SKY, "dash", "diamond-open"),
    "black-eisner": Look(OLIVE, "dash", "square-open"),
    "cotangent": Look(WINE, "dash", "cross"),
    "exponential": Look(TEAL, "dash", "x"),
    "sine": Look(ROSE, "dot", "pentagon"),
    "inverse-cosine": Look(INDIGO, "dot", "triangle-left"),
    "cosine": Look(FOREST, "dot", "triangle-right"),
    "baseline-length": Look("#a6761d", "dot", "circle-open"),
    "minque": Look("#8856d8", "dashdot", "hexagon"),
    "sminque": Look("#2f9fc4", "dashdot", "hexagon-open"),
}


def scheme_colour(scheme: str) -> str:
    return LOOKS[scheme].colour


def scheme_line(scheme: str, width: float = 1.5) -> dict[str, Any]:
    return {"color": LOOKS[scheme].colour, "dash": LOOKS[scheme].dash, "width": width}


def scheme_marker(scheme: str, size: float = 7) -> dict[str, Any]:
    return {"color": LOOKS[scheme].colour, "symbol": LOOKS[scheme].symbol, "size": size}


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
