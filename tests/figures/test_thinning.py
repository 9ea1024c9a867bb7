import numpy as np
import plotly.graph_objects as go
import pytest

from gnssweight.core.gpstime import SECOND_NS, from_iso
from gnssweight.figures.canvas import axis, escape, figure, line, stacked, standalone, time_axis, time_ms
from gnssweight.figures.theme import BLUE, DARK, LOOKS
from gnssweight.figures.thinning import BINS, thin
from gnssweight.schemes.catalogue import SCHEMES

TIME_NS = from_iso("2025-01-01T00:00") + SECOND_NS * np.arange(86_400)
NOISE = np.random.default_rng(0).normal(size=len(TIME_NS))


def test_thinning_keeps_every_spike():
    values, spikes = NOISE.copy(), np.arange(500, 86_400, 1000)
    values[spikes] = np.where(spikes % 2000 > 1000, 50, -50)
    x, y = thin(TIME_NS, values)
    assert len(x) <= 2 * BINS + 4
    assert x[np.abs(y) == 50].tolist() == time_ms(TIME_NS[spikes]).tolist()


def test_a_narrow_window_has_every_value():
    _, y = thin(TIME_NS, NOISE, (TIME_NS[1000], TIME_NS[1500]))
    assert y == pytest.approx(NOISE[999:1501], abs=1e-6)


def test_a_pause_breaks_the_line_and_thinning_does_not():
    kept = np.r_[:30_000, 40_000:86_400]
    x, y = thin(TIME_NS[kept], NOISE[kept], gap_s=5)
    (gap,) = np.flatnonzero(np.isnan(y))
    assert x[gap - 1] < time_ms(TIME_NS[30_000]) < time_ms(TIME_NS[39_999]) < x[gap + 1]


def test_a_window_without_data_gives_an_empty_line():
    assert [len(part) for part in thin(TIME_NS, NOISE * np.nan, (0, 1), gap_s=5)] == [0, 0]


def test_a_standalone_figure_is_valid_plotly_with_dates_as_text():
    trace = line(time_ms(TIME_NS[:2]), NOISE[:2], "a", {"color": BLUE})
    for made in (
        figure([trace], time_axis(TIME_NS[[0, -1]])),
        stacked([(axis("a"), [trace])] * 2, time_axis()),
    ):
        drawn = go.Figure(standalone(made, "dark")).data[0]
        assert (drawn.x[1], drawn.line.color) == ("2025-01-01T00:00:01.000", DARK[BLUE])


def test_users_text_holds_no_tag_or_field():
    assert escape("<a href=x>%{y}") == "&lt;a href=x&gt;%&#123;y}"


def test_every_scheme_has_a_colour_and_a_marker_of_its_own():
    assert SCHEMES.keys() <= LOOKS.keys()
    assert (
        len({look.colour for look in LOOKS.values()})
        == len({look.symbol for look in LOOKS.values()})
        == len(LOOKS)
    )
