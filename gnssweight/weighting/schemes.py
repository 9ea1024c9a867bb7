"""The weighting schemes. Each gives the variance of one undifferenced phase."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gnssweight.core.arrays import Floats
from gnssweight.core.errors import InputError
from gnssweight.core.parameters import Parameter, Values
from gnssweight.weighting import constants as declared

# Three formulas are zero or infinite at the zenith or the horizon. They stop this far short of it.
SINGULARITY_MARGIN_RAD = np.radians(1.0)
MIN_VARIANCE_M2 = 1e-12
MAX_VARIANCE_M2 = 1e4


@dataclass(frozen=True)
class Evidence:
    """What a scheme may know about each phase of one station."""

    elevation_rad: Floats
    cn0_dbhz: Floats
    delta_db: Floats  # Δ = template − observed
    wavelength_m: Floats
    v_m2: Floats
    c_m2hz: Floats
    baseline_length_m: float


Refinement = Literal["danish", "minque", "sminque", "site-model"]


@dataclass(frozen=True)
class Scheme:
    """A weighting scheme: its formula, its parameters, and how to present it."""

    id: str
    name: str
    formula: str  # of σ², in the parameters' symbols
    summary: str
    citation: str
    parameters: tuple[Parameter, ...]
    function: Callable[[Evidence, Values], Floats]
    refinement: Refinement | None = None  # what goes on from these variances, with the residuals
    needs_cn0: bool = False
    needs_template: bool = False

    def variance_m2(self, evidence: Evidence, values: Values) -> Floats:
        return np.clip(self.function(evidence, values), MIN_VARIANCE_M2, MAX_VARIANCE_M2)


def _m2(millimetres: float) -> float:
    return (millimetres * 1e-3) ** 2


def _sin2(phases: Evidence) -> Floats:
    return np.sin(np.maximum(phases.elevation_rad, SINGULARITY_MARGIN_RAD)) ** 2


def _cos2(phases: Evidence) -> Floats:
    return np.cos(np.minimum(phases.elevation_rad, np.pi / 2 - SINGULARITY_MARGIN_RAD)) ** 2


def noise_to_carrier(cn0_dbhz: Floats) -> Floats:
    """10^(−C/N0 / 10), in seconds."""
    return np.exp(cn0_dbhz * (-np.log(10) / 10))


def _equal(phases: Evidence, values: Values) -> Floats:
    return np.full(len(phases.elevation_rad), _m2(values["sigma_mm"]))


def _cosecant(phases: Evidence, values: Values) -> Floats:
    return _m2(values["sigma_mm"]) / _sin2(phases)


def _black_eisner(phases: Evidence, values: Values) -> Floats:
    return _m2(values["sigma_mm"]) * 1.001**2 / (0.002001 + np.sin(phases.elevation_rad) ** 2)


def _cotangent(phases: Evidence, values: Values) -> Floats:
    elevation_rad = np.maximum(phases.elevation_rad, SINGULARITY_MARGIN_RAD)
    return _m2(values["sigma_mm"]) / np.tan(elevation_rad - np.radians(0.1)) ** 2


def _exponential(phases: Evidence, values: Values) -> Floats:
    decay = np.exp(-np.degrees(phases.elevation_rad) / values["exponential_e0_deg"])
    return (1e-3 * (values["exponential_a_mm"] + values["exponential_b_mm"] * decay)) ** 2


def _snr(phases: Evidence, values: Values) -> Floats:
    metres_per_radian = phases.wavelength_m / (2 * np.pi)
    return values["bandwidth_hz"] * noise_to_carrier(phases.cn0_dbhz) * metres_per_radian**2


def _sigma_epsilon(phases: Evidence, values: Values) -> Floats:
    return phases.v_m2 + phases.c_m2hz * noise_to_carrier(phases.cn0_dbhz)


def _sigma_delta(phases: Evidence, values: Values) -> Floats:
    delta_db = phases.delta_db if values["signed_delta"] else np.abs(phases.delta_db)
    return phases.v_m2 + phases.c_m2hz * noise_to_carrier(phases.cn0_dbhz - values["alpha"] * delta_db)


def _sine(phases: Evidence, values: Values) -> Floats:
    return _m2(values["a_mm"]) + _m2(values["b_mm"]) / _sin2(phases)


def _inverse_cosine(phases: Evidence, values: Values) -> Floats:
    return _m2(values["a_mm"]) + _m2(values["b_mm"]) / _cos2(phases)


def _cosine(phases: Evidence, values: Values) -> Floats:
    return _m2(values["a_mm"]) + _m2(values["b_mm"]) * _cos2(phases)


def _baseline_length(phases: Evidence, values: Values) -> Floats:
    growth_mm = values["length_beta_mm_km"] * phases.baseline_length_m / 1e3
    return np.full(len(phases.elevation_rad), _m2(values["length_alpha_mm"]) + _m2(growth_mm))


COLLINS = "Collins & Langley (1999)"
WIESER = "Wieser & Brunner (2000)"
JIN = "Jin, Wang & Park (2005)"
LO = "Lo & El-Mowafy"

SCHEMES = {
    scheme.id: scheme
    for scheme in (
        Scheme(
            "equal", "Equal weights", "σ₀²",
            "Every phase counts the same: the yardstick for the others.",
            COLLINS, (declared.SIGMA,), _equal,
        ),
        Scheme(
            "cosecant", "Cosecant", "σ₀² / sin²e",
            "Low satellites count less. The usual choice where there is no C/N0.",
            COLLINS, (declared.SIGMA,), _cosecant,
        ),
        Scheme(
            "black-eisner", "Black-Eisner", "σ₀² · 1.001² / (0.002001 + sin²e)",
            "A tropospheric mapping function: the cosecant, a little milder near the horizon.",
            COLLINS, (declared.SIGMA,), _black_eisner,
        ),
        Scheme(
            "cotangent", "Cotangent", "σ₀² / tan²(e − 0.1°)",
            "Follows C/N0 weights at low elevation, but trusts a satellite overhead almost without limit.",
            COLLINS, (declared.SIGMA,), _cotangent,
        ),
        Scheme(
            "exponential", "Exponential", "(a + b · exp(−e / e₀))²",
            "Flat at high elevation, rising steeply below e₀.",
            COLLINS, declared.EXPONENTIAL, _exponential,
        ),
        Scheme(
            "snr", "SNR", "B · 10^(−C/N0 / 10) · (λ / 2π)²",
            "The thermal noise of the tracking loop, and nothing else.",
            f"{COLLINS}, eq. 1", (declared.BANDWIDTH,), _snr, needs_cn0=True,
        ),
        Scheme(
            "sigma-epsilon", "SIGMA-ε", "V + C · 10^(−C/N0 / 10)",
            "Weak signals count less, whatever their elevation.",
            f"{WIESER}, eq. 1", declared.NOISE, _sigma_epsilon, needs_cn0=True,
        ),
        Scheme(
            "sigma-delta", "SIGMA-Δ", "V + C · 10^(−(C/N0 − α · |Δ|) / 10)",
            "SIGMA-ε with a penalty for signals that miss their template, as diffracted ones do.",
            f"{WIESER}, eq. 2", (*declared.NOISE, declared.ALPHA, declared.SIGNED_DELTA), _sigma_delta,
            needs_cn0=True, needs_template=True,
        ),
        Scheme(
            "danish", "Danish", "V + C · 10^(−C/N0 / 10), then σ²_DD / f with f = exp(−|ẽ| / c) above c",
            "SIGMA-ε, reweighted until double differences with large residuals have lost their influence.",
            f"{WIESER}, eqs. 3 to 11", declared.NOISE, _sigma_epsilon, "danish", needs_cn0=True,
        ),
        Scheme(
            "sine", "Sine", "a² + b² / sin²e",
            "The cosecant on top of a constant part.",
            f"{JIN}, eq. 9", declared.A_AND_B, _sine,
        ),
        Scheme(
            "inverse-cosine", "Inverse cosine", "a² + b² / cos²e",
            "As printed: it favours low satellites, and grows without bound towards the zenith.",
            f"{JIN}, eq. 10", declared.A_AND_B, _inverse_cosine,
        ),
        Scheme(
            "cosine", "Cosine (EADM)", "a² + b² · cos²e",
            "A gentle elevation model: the horizon has at most a² + b².",
            f"{JIN}, eq. 11; {LO}, eq. 5", declared.A_AND_B, _cosine,
        ),
        Scheme(
            "baseline-length", "Baseline length", "α_d² + β_d² · d²",
            "Long baselines count less. On a single baseline it equals equal weights.",
            f"{JIN}, eq. 5", declared.LENGTH, _baseline_length,
        ),
        Scheme(
            "minque", "MINQUE", "σ₀² / sin²e, then the DD covariance matrix estimated from the residuals",
            "Estimates variances and covariances for each stretch with the same satellites.",
            f"{LO}, eqs. 6 to 17", (declared.SIGMA,), _cosecant, "minque",
        ),
        Scheme(
            "sminque", "SMINQUE", "σ₀² / sin²e, then the DD covariance matrix estimated from the residuals",
            "MINQUE, simplified by leaving out how the residuals of different epochs are tied.",
            f"{LO}, eqs. 18 and 19", (declared.SIGMA,), _cosecant, "sminque",
        ),
        Scheme(
            "site-model", "Site model",
            "learned from C/N0 and elevation; without enough data V + C · 10^(−C/N0 / 10)",
            "Learns variances and a sky map of the phase bias from the site's data 30 min away or more.",
            f"after the outlook of {WIESER}", declared.NOISE, _sigma_epsilon, "site-model",
        ),
    )
}  # fmt: skip


def scheme_named(name: str) -> Scheme:
    if name not in SCHEMES:
        raise InputError(f"There is no scheme '{name}'. Choose from {', '.join(SCHEMES)}.")
    return SCHEMES[name]
