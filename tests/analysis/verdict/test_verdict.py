import json

import numpy as np
import pytest
from scipy.signal import lfilter

from gnssweight.analysis.verdict.ranking import comparison_table, verdict
from gnssweight.analysis.verdict.significance import chance_of_lead
from gnssweight.core.errors import InputError
from gnssweight.study import DEFAULT_SCHEMES
from tests.simulation.sites import scenario_study


def solved(name, schemes=DEFAULT_SCHEMES, **changes):
    return [scenario_study(name)[1].solve(scheme, **changes) for scheme in schemes]


def correlated_errors(random, correlation, rows):
    """Five equally good schemes that share half of their error."""
    noise = random.normal(size=(5, rows + 300, 3)) + random.normal(size=(1, rows + 300, 3))
    errors = lfilter([1], [1, -correlation], noise, axis=1)[:, 300:]
    return errors - errors.mean(axis=1, keepdims=True)


@pytest.mark.parametrize(("correlation", "rows"), [(0.0, 12), (0.3, 144), (0.95, 1000)])
def test_the_best_of_equally_good_schemes_seldom_counts_as_a_winner(correlation, rows):
    random, winners = np.random.default_rng(1), 0
    for _ in range(200):
        errors = correlated_errors(random, correlation, rows)
        winners += chance_of_lead(errors, int(np.argmin((errors**2).sum(axis=(1, 2)))))[0] <= 0.05
    assert winners <= 0.08 * 200


def test_a_real_gain_of_a_quarter_is_found():
    errors = correlated_errors(np.random.default_rng(2), 0.3, 144)
    errors[3] *= 0.75
    assert chance_of_lead(errors, 3)[0] < 0.01


def test_the_winner_under_diffraction_is_named_with_its_unweighted_scatter():
    results = solved("building", ["cosecant", "sigma-delta"], session_s=600)
    judged = verdict(results)
    scatter_mm = 1e3 * np.linalg.norm(results[1].fit("epochs").solutions.enu_m.std(axis=0, ddof=1))
    assert (judged.best, judged.within_noise, judged.basis) == ("sigma-delta", False, "epochs")
    assert judged.score_mm["sigma-delta"] == pytest.approx(scatter_mm)
    assert judged.gain == pytest.approx(1 - scatter_mm / judged.score_mm["equal"])
    assert judged.sentence.startswith(f"SIGMA-Δ did best here: {100 * judged.gain:.0f} % less")
    assert json.loads(json.dumps(judged.to_json()))["best"] == "sigma-delta"


def test_enough_sessions_are_judged_in_place_of_the_epochs():
    judged = verdict(solved("building", session_s=300))
    assert (judged.basis, judged.count) == ("sessions", 12)


def test_tiny_formal_errors_do_not_make_a_scheme_win():
    judged = verdict(solved("building", ["equal", "baseline-length"], length_alpha_mm=0.1))
    assert (judged.best, judged.within_noise) == ("equal", True)
    assert "within the noise" in judged.sentence


def test_weights_fitted_to_the_epochs_are_not_ranked_on_them():
    judged = verdict(solved("open-sky", ["equal", "sminque"]))
    assert judged.score_mm["sminque"] < judged.score_mm["equal"]
    assert judged.best == "equal"
    assert "Not ranked" in judged.detail


def test_a_moving_rover_is_judged_across_its_track():
    results = solved("trolley")
    judged = verdict(results)
    assert judged.basis == "cross-track"
    assert judged.score_mm["equal"] == pytest.approx(1e3 * results[0].cross_track.rms_m)
    assert judged.best != "equal"


def test_a_rover_that_leaves_its_track_ranks_nothing():
    judged = verdict(solved("trolley", track=("enu", [(-75, 39), (75, 42)])))
    assert judged.best is None
    assert "cannot be ranked" in judged.sentence


def test_two_epochs_rank_nothing():
    results = solved("building", end="2025-06-04T08:00:06")
    assert verdict(results).best is None
    assert [row["change_percent"] for row in comparison_table(results).rows] == [None] * 5


def test_the_table_agrees_with_the_verdict():
    results = solved("building")
    table = comparison_table(results)
    assert [row["scheme"] for row in table.rows if row["best"]] == [verdict(results).best]
    for row in table.rows:
        parts_mm = [row[f"scatter_{axis}_mm"] for axis in ("east", "north", "up")]
        assert row["score_mm"] == pytest.approx(np.linalg.norm(parts_mm))


def test_results_of_different_studies_are_refused():
    with pytest.raises(InputError, match="different studies"):
        verdict([*solved("building", ["equal"]), *solved("open-sky", ["cosecant"])])
