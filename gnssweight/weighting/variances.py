"""From a baseline and a scheme to the variances of its single differences."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gnssweight.core.arrays import Floats
from gnssweight.core.baseline import ROLES, Baseline, Role, ionosphere_free_factor
from gnssweight.core.parameters import Values
from gnssweight.core.signals import wavelength_m
from gnssweight.weighting.calibration import Noise
from gnssweight.weighting.formulas import Evidence, Weighting
from gnssweight.weighting.template import Template

UNRECORDED_QUANTILE = 0.1  # a phase without C/N0 counts as one of the station's weak ones


@dataclass(frozen=True)
class Variances:
    """A priori variances of a baseline's rows, at each station."""

    base_m2: Floats
    rover_m2: Floats
    added_m2: Floats | float = 0.0  # what interpolating the base adds; `base_m2` includes it
    single_difference_m2: Floats = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "single_difference_m2", np.add(self.base_m2, self.rover_m2, dtype=float))


def delta_db(baseline: Baseline, role: Role, template: Template) -> Floats:
    """Δ = template − observed C/N0: positive where a signal is attenuated, NaN where either is missing."""
    phases = baseline.phases
    seen = phases.at(role)
    delta = np.full(len(phases), np.nan, dtype=seen.cn0_dbhz.dtype)
    for index, signal in enumerate(baseline.signals):
        if curve := template.curve(signal):
            rows = np.flatnonzero(phases.signal == index)
            time_ns = baseline.time_ns[phases.epoch[rows]] if curve.switches else None
            expected_dbhz = curve.expected_dbhz(seen.elevation_rad[rows], phases.satellite[rows], time_ns)
            delta[rows] = expected_dbhz - seen.cn0_dbhz[rows]
    return delta


def variances(
    baseline: Baseline,
    scheme: Weighting,
    values: Values,
    noise: Mapping[str, Noise] | None = None,
    deltas_db: Mapping[Role, Floats] | None = None,
    templates: Mapping[Role, Template] | None = None,
) -> Variances:
    """The scheme at both stations. `noise` and `deltas_db` are needed by the schemes that use them.

    The error of an interpolated base comes on top, and counts as the base's.
    """
    own = _of_scheme(baseline, scheme, values, noise, deltas_db, templates)
    added_m2 = baseline.phases.added_variance_m2
    return own if added_m2 is None else Variances(own.base_m2 + added_m2, own.rover_m2, added_m2)


def _of_scheme(
    baseline: Baseline,
    scheme: Weighting,
    values: Values,
    noise: Mapping[str, Noise] | None,
    deltas_db: Mapping[Role, Floats] | None,
    templates: Mapping[Role, Template] | None,
) -> Variances:
    """An ionosphere-free phase has α² σ₁² + (α − 1)² σ₂²; `templates` then give the second signal's Δ."""
    if not baseline.is_long:
        return _of_one_signal(baseline, scheme, values, noise, deltas_db)
    first, second = baseline.carriers
    second_deltas_db = (
        {role: delta_db(second, role, templates[role]) for role in ROLES} if templates else deltas_db
    )
    one = _of_one_signal(first, scheme, values, noise, deltas_db)
    other = _of_one_signal(second, scheme, values, noise, second_deltas_db)
    alpha = ionosphere_free_factor(first.phases.wavelength_m, second.phases.wavelength_m).astype(float)
    return Variances(
        alpha**2 * one.base_m2 + (alpha - 1) ** 2 * other.base_m2,
        alpha**2 * one.rover_m2 + (alpha - 1) ** 2 * other.rover_m2,
    )


def _of_one_signal(
    baseline: Baseline,
    scheme: Weighting,
    values: Values,
    noise: Mapping[str, Noise] | None,
    deltas_db: Mapping[Role, Floats] | None,
) -> Variances:
    phases = baseline.phases
    unused = np.broadcast_to(np.nan, len(phases))
    at_station = []
    for role in ROLES:
        seen, (v_m2, c_m2hz) = phases.at(role), (unused, unused)
        if noise:  # in the precision of the C/N0, which halves the time and the memory
            constants = [(noise[signal].v_m2, noise[signal].c_m2hz(role)) for signal in baseline.signals]
            v_m2, c_m2hz = np.array(constants, dtype=seen.cn0_dbhz.dtype).T.take(phases.signal, axis=1)
        evidence = Evidence(
            seen.elevation_rad,
            _filled(seen.cn0_dbhz) if scheme.needs_cn0 else unused,
            np.where(np.isnan(deltas_db[role]), 0, deltas_db[role]) if deltas_db else unused,
            phases.wavelength_m,
            v_m2,
            c_m2hz,
            baseline.length_m,
        )
        at_station.append(scheme.variance_m2(evidence, values))
    return Variances(*at_station)


def curve_sigma_m(
    scheme: Weighting,
    values: Values,
    elevation_rad: Floats,
    cn0_dbhz: Floats,
    delta: Floats,
    signal: str,
    noise: Noise | None,
    baseline_length_m: float,
) -> Floats:
    """σ of one undifferenced phase at the rover, for drawing a scheme's curve."""
    ones = np.ones(len(elevation_rad))
    v_m2, c_m2hz = (noise.v_m2, noise.rover_c_m2hz) if noise else (np.nan, np.nan)
    evidence = Evidence(
        elevation_rad,
        cn0_dbhz,
        delta,
        ones * wavelength_m(signal),
        ones * v_m2,
        ones * c_m2hz,
        baseline_length_m,
    )
    return np.sqrt(scheme.variance_m2(evidence, values))


def _filled(cn0_dbhz: Floats) -> Floats:
    missing = np.isnan(cn0_dbhz)
    if not missing.any():
        return cn0_dbhz
    weak_dbhz = 35.0 if missing.all() else np.quantile(cn0_dbhz[~missing], UNRECORDED_QUANTILE)
    return np.where(missing, weak_dbhz, cn0_dbhz)
