import numpy as np
import pytest

from gnssweight.analysis.sessions.rounding import float_sessions, round_ambiguities
from gnssweight.analysis.sessions.studies import Studies
from gnssweight.core.errors import InputError
from tests.simulation.sites import scenario_study

SCHEMES = ("equal", "cosecant", "snr")


@pytest.fixture(scope="module")
def day():
    return Studies(scenario_study("long-day")[1], SCHEMES)


def test_longer_sessions_and_weights_repeat_better(day):
    frame = day.session_lengths().to_pandas()
    up_mm = frame.pivot(index="session_min", columns="scheme", values="up_mm")
    assert list(up_mm.index) == [10, 20, 30, 60]
    assert list(frame[frame.scheme == "equal"].solutions) == [72, 36, 24, 12]
    assert (up_mm.loc[60] < up_mm.loc[10]).all()
    assert (up_mm.snr < up_mm.equal).all()


def test_short_data_get_shorter_sessions():
    table = Studies(scenario_study("building")[1], "equal").session_lengths()
    assert [row["session_min"] for row in table.rows] == [5, 10, 20, 30]
    table = Studies(scenario_study("building")[1], "equal", start="2025-06-04T08:50").session_lengths()
    assert [row["session_min"] for row in table.rows] == [0.5, 1, 2, 5]


def test_cumulative_repeatability_follows_equation_2(day):
    frame = day.sessions().to_pandas().query("scheme == 'cosecant'")
    first = frame.iloc[:9]
    weight = first.sigma_up_mm**-2
    spread = np.average((first.up_mm - np.average(first.up_mm, weights=weight)) ** 2, weights=weight)
    assert first.cumulative_up_mm.iloc[-1] == pytest.approx(np.sqrt(9 / 8 * spread))
    assert frame.cumulative_up_mm.iloc[-1] == pytest.approx(day.session_lengths([600]).rows[1]["up_mm"])


def test_each_session_has_the_scatter_of_its_own_residuals(day):
    differences = day.study.solve("equal", session_s=600).double_differences("sessions")
    third_m = differences.residual_m[differences.epoch // 40 == 2]
    assert day.sessions().rows[2]["residual_mm"] == pytest.approx(1e3 * np.sqrt(np.mean(third_m**2)))


def test_a_higher_mask_costs_satellites_and_geometry(day):
    low, high = (
        Studies(day.study, "equal", elevation_mask_deg=deg).geometry().to_pandas() for deg in (10, 25)
    )
    phases = day.study.solve("equal").baseline.phases
    assert low.satellites[0] == len(set(phases.satellite[phases.epoch == 0]))
    assert (high.satellites <= low.satellites).all()
    assert high.pdop.mean() > 1.3 * low.pdop.mean()
    assert np.hypot(low.hdop, low.vdop).tolist() == pytest.approx(low.pdop.tolist())


def test_variances_are_scaled_to_the_cosecant_whatever_their_constants(day):
    frame = day.variances().to_pandas()
    cosecant = frame[frame.scheme == "cosecant"]
    assert cosecant["median"].tolist() == pytest.approx(
        np.sin(np.radians(cosecant.elevation_deg)) ** -2, rel=0.05
    )
    wider = Studies(day.study, SCHEMES, bandwidth_hz=200).variances().to_pandas()
    assert wider["median"].tolist() == pytest.approx(frame["median"].tolist(), rel=1e-4)


def test_weights_allow_looser_constraints_whatever_their_constants(day):
    equal, cosecant, snr = day.ambiguities().rows
    assert equal["wrong_sessions_1_cm"] < equal["wrong_sessions_10_cm"]
    assert max(cosecant["wrong_sessions_10_cm"], snr["wrong_sessions_10_cm"]) < equal["wrong_sessions_10_cm"]
    assert Studies(day.study, "snr", bandwidth_hz=200).ambiguities().rows == (snr,)


def test_rounding_matches_dense_double_differences():
    result = scenario_study("building")[1].solve("equal", end="2025-06-04T08:04:00")
    sessions, rows = float_sessions(result.baseline, 30, result.settings)
    phases, variance_m2 = result.baseline.phases.select(rows), np.full(len(rows), 0.003**2)
    [found] = round_ambiguities(sessions, phases, variance_m2, [1.0])

    expected = []
    for session in range(len(sessions.time_ns)):
        own = phases.select(np.flatnonzero(sessions.equations.session == session))
        arcs, first, column = np.unique(own.arc, return_index=True, return_inverse=True)
        rank = np.bincount(column) + own.at_rover.elevation_rad[first] / np.pi
        free = [a for a in range(len(arcs)) if rank[a] < rank[own.clock[first] == own.clock[first[a]]].max()]
        pairs = np.diff(np.eye(len(own)), axis=0)[np.diff(own.group) == 0]
        design = pairs @ np.column_stack([own.design, np.eye(len(arcs))[column][:, free]])
        weight = np.linalg.inv(0.003**2 * pairs @ pairs.T)
        prior = np.diag([1.0] * 3 + [0.0] * len(free))
        unknowns = np.linalg.solve(
            design.T @ weight @ design + prior, design.T @ weight @ pairs @ own.misclosure_m
        )
        expected.append(np.count_nonzero(np.round(unknowns[3:] / own.wavelength_m[first[free]])))
    assert found.wrong.tolist() == expected
    assert sum(expected) > 0


def test_the_sweep_gives_what_each_setting_gives_alone(day):
    rows = day.sweep().rows
    assert sorted({row["value"] for row in rows}) == [8, 10, 15, 20]
    alone = day.study.solve("snr", session_s=600, elevation_mask_deg=20)
    assert rows[-1]["up_mm"] == alone.repeatability_mm["up"]


def test_sigma_delta_without_its_penalty_is_sigma_epsilon():
    rows = Studies(scenario_study("building")[1], "sigma-epsilon sigma-delta").sweep("alpha", "0, 2").rows
    assert rows[1]["up_mm"] == pytest.approx(rows[0]["up_mm"])
    assert rows[3]["up_mm"] < rows[2]["up_mm"]


def test_a_value_that_leaves_no_position_is_a_row_without_one(day):
    last = day.sweep("cn0_mask_dbhz", [0, 55]).rows[-1]
    assert (last["solutions"], last["up_mm"]) == (0, None)


def test_a_moving_rover_is_swept_across_its_track_and_has_no_sessions():
    studies = Studies(scenario_study("trolley")[1], "equal")
    assert studies.sweep().rows[1]["rms_mm"] == 1e3 * studies.study.solve("equal").cross_track.rms_m
    with pytest.raises(InputError, match="rover at rest"):
        studies.session_lengths()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda studies: studies.sweep("alpha"), "no number that these schemes depend on"),
        (lambda studies: studies.sweep(values=[10, 95]), "from 0 to 60"),
        (lambda studies: studies.sweep(values=range(40)), "at most 25"),
        (lambda studies: studies.session_lengths([5]), "longer than the 15 s"),
        (lambda studies: studies.ambiguities(constraints_m="0"), "constraint must be"),
        (lambda studies: studies.variances("C2"), "Choose from G1, E1"),
    ],
)
def test_bad_input_is_named(day, call, message):
    with pytest.raises(InputError, match=message):
        call(day)
