from dataclasses import replace

import numpy as np
import pytest
from pymap3d import ecef2geodetic, enu2geodetic

from gnssweight import InputError, Study
from gnssweight.adjustment.fit import Solutions
from gnssweight.metrics.paths.lines import fit_line
from gnssweight.metrics.tracks import cross_track
from tests.synthetic import CONTROL_ENU_M, make_baseline, make_study


def beside(points, line):
    count = len(points)
    enu_m = np.column_stack([points, np.zeros(count)])
    return cross_track(
        Solutions(np.arange(count), enu_m, np.zeros((count, 3, 3)), np.ones(count, bool)),
        np.array(line, float),
    )


def test_right_of_a_polyline_is_positive_and_its_ends_run_on():
    track = beside([(1, 5), (-2, 3), (6, 9), (-3, 14), (0.5, -4), (25, 11)], [(0, 0), (0, 10), (20, 10)])
    assert track.across_m == pytest.approx([1, -2, 1, -5, 0.5, -1])
    assert track.along_m == pytest.approx([5, 3, 16, 10, -4, 35])


def test_the_fitted_line_ignores_an_excursion_and_follows_the_travel():
    along_m = np.linspace(150, 0, 300)
    points = np.outer(along_m, [0.6, 0.8]) + np.random.default_rng(0).normal(0, 1e-3, (300, 2))
    points[20:70] += 0.05 * np.array([-0.8, 0.6])
    track = beside(points, fit_line(points))
    assert track.across_m[20:70].mean() == pytest.approx(0.05, abs=5e-4)
    assert track.along_m[[0, -1]] == pytest.approx([0, 150], abs=0.01)


def test_a_rover_at_rest_is_measured_across_the_chosen_azimuth():
    study = make_study()
    east_m, north_m, _ = (study.solve(session_s=0).solutions.enu_m - CONTROL_ENU_M).T
    assert study.solve().cross_track.across_m == pytest.approx(east_m)
    assert study.solve(track_azimuth_deg=90).cross_track.across_m == pytest.approx(-north_m)


def test_a_geodetic_track_gives_the_same_as_a_local_one():
    baseline = make_baseline()
    study = Study(replace(baseline, mode="kinematic"))
    ends = np.array([[0, 0.5], [60, 80]])
    latitude, longitude, _ = enu2geodetic(*ends.T, 0, *ecef2geodetic(*baseline.base.xyz_m))
    local = study.solve(track=("enu", ends)).cross_track
    assert abs(local.across_m.mean()) > 0.1
    geodetic = study.solve(track=("geodetic", np.column_stack([latitude, longitude]))).cross_track
    assert geodetic.across_m == pytest.approx(local.across_m, abs=1e-4)
    with pytest.raises(InputError, match="not exchanged"):
        _ = study.solve(track=("geodetic", np.column_stack([longitude, latitude]))).cross_track
