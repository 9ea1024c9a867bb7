"""How a scheme is drawn, and the colours to choose from. They are those of the light theme."""

from typing import NamedTuple

MUTED = "#667385"
# Okabe & Ito (2008), which people with any common colour blindness tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#c2649a", "#56b4e9"
# Paul Tol's muted set, for the schemes beyond the first six.
INDIGO, WINE, OLIVE, TEAL, ROSE, FOREST = "#453a9b", "#882255", "#999933", "#44aa99", "#cc6677", "#117733"


class Look(NamedTuple):
    """Sixteen colours cannot all be told apart, so the dash and the marker differ too. Names are Plotly's."""

    colour: str = "#8c7b6b"
    dash: str = "longdash"
    symbol: str = "hourglass"
