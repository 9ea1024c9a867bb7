"""A wrong fix is worse than a float."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from gnssweight.preparation.ambiguities.integer_search import (
    decorrelate,
    fix_all,
    fix_partially,
    search,
    success_rate,
)
from tests.preparation.stations import SITE, inputs_of, only_epochs, study_of, with_values


def assert_float(study):
    result = study.solve("cosecant")
    assert result.fixed_fraction == 0
    assert not result.solutions.fixed.any()
    assert any("No integer ambiguities could be validated" in text for text in study.warnings)


@pytest.mark.parametrize("mode", ["static", "kinematic"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["white", "wandering", "constant"])
def test_noise_is_never_fixed(kind, seed, mode):
    inputs, random = inputs_of(), np.random.default_rng(seed)
    cycles = {
        "white": random.random((120, 300)),
        "wandering": random.random(300) + np.cumsum(random.normal(0, 0.05, (120, 300)), axis=0),
        "constant": np.tile(random.random(300), (120, 1)),
    }[kind]
    rover = with_values(
        inputs.rover, "L", lambda values, table: values + cycles[table.epoch, table.satellite]
    )
    assert_float(study_of(replace(inputs, rover=rover), mode=mode))


@pytest.mark.parametrize("mode", ["static", "kinematic"])
def test_a_base_from_another_place_is_never_fixed(mode):
    """Its ranges belong 300 km from where the user says that it stands."""
    far = inputs_of(replace(SITE, latitude_deg=SITE.latitude_deg + 2.7))
    inputs = replace(inputs_of(), base=far.base)
    study = study_of(inputs, mode=mode, base_xyz_m=SITE.base_xyz_m, model="short")
    assert_float(study)
    assert any("typed base position is" in text for text in study.warnings)


def test_too_little_data_is_float_with_errors_that_say_so():
    inputs = inputs_of(replace(SITE, signals=("G1",)))
    study = study_of(replace(inputs, rover=only_epochs(inputs.rover, np.arange(120) < 3)))
    assert_float(study)
    solutions = study.solve("cosecant").solutions
    assert np.linalg.norm(solutions.sigma_enu_m) > 0.05
    assert np.linalg.norm(solutions.enu_m - SITE.rover_enu_m) < 3


def correlated(seed, size, scale=1.0):
    random = np.random.default_rng(seed)
    geometry = random.normal(size=(size, 2))
    return random, scale * (geometry @ geometry.T + 0.01 * np.eye(size))


@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_the_two_best_of_all_integer_vectors(seed):
    random, covariance = correlated(seed, 4, 0.3)
    floats = random.uniform(-0.5, 0.5, 4)
    lower, variances, transform = decorrelate(covariance)
    assert abs(np.linalg.det(transform)) == pytest.approx(1)
    np.testing.assert_allclose(transform @ covariance @ transform.T, lower * variances @ lower.T, atol=1e-9)
    best, misfit, second = search(transform @ floats, lower, variances)

    candidates = np.array(list(product(range(-6, 7), repeat=4)))
    misfits = np.einsum("ni,ij,nj->n", candidates - floats, np.linalg.inv(covariance), candidates - floats)
    assert np.linalg.solve(transform, best) == pytest.approx(candidates[np.argmin(misfits)], abs=1e-6)
    assert [misfit, second] == pytest.approx(np.sort(misfits)[:2])


def test_the_success_rate_of_one_ambiguity_is_its_normal_probability():
    assert success_rate(np.array([0.25**2])) == pytest.approx(0.9545, abs=1e-4)


def test_partial_fixing_leaves_out_an_ambiguity_that_is_no_integer():
    random, covariance = correlated(0, 12, 0.1)
    truth = random.integers(-50, 50, 12)
    floats = random.multivariate_normal(truth, covariance)
    assert fix_all(floats, covariance).integers.tolist() == truth.tolist()
    floats[-1] += 0.5
    assert fix_all(floats, covariance) is None
    assert fix_partially(floats, covariance, least=4).integers.tolist() == truth[:9].tolist()
