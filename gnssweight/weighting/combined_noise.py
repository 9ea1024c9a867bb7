"""V and C of two signals, from the residuals of their ionosphere-free combination."""

from dataclasses import replace

import numpy as np

from gnssweight.core.arrays import Floats
from gnssweight.core.baseline import Baseline, ionosphere_free_factor
from gnssweight.core.parameters import Values
from gnssweight.weighting.calibration import (
    MIN_ROWS,
    NARROWEST_LOOP_HZ,
    UNCALIBRATED,
    Noise,
    Residuals,
    given_noise,
)
from gnssweight.weighting.formulas import noise_to_carrier


def combined_noise(sample: Baseline, values: Values) -> dict[str, Noise]:
    """As typed, else from the preset, else fitted. The residuals cannot part the two V, so they get one."""
    first, second = (carrier.phases for carrier in sample.carriers)
    has_cn0 = np.isfinite(sum(p.at_base.cn0_dbhz + p.at_rover.cn0_dbhz for p in (first, second)))
    noise: dict[str, Noise] = {}
    for index, signals in enumerate(zip(sample.signals, sample.second_signals, strict=True)):
        rows = np.flatnonzero((first.signal == index) & has_cn0)
        given = np.array(
            [given_noise(signal, values) for signal in signals], dtype=float
        )  # NaN is to be fitted
        constants, settled = np.where(np.isnan(given), UNCALIBRATED, given), True
        if len(rows) >= MIN_ROWS and np.isnan(given).any():
            constants, settled = _fitted(replace(sample, phases=sample.phases.select(rows)), given)
        for signal, (v_m2, c_m2hz) in zip(signals, constants.tolist(), strict=True):
            noise[signal] = Noise(v_m2, c_m2hz, c_m2hz, settled)
    return noise


def _fitted(sample: Baseline, given: Floats) -> tuple[Floats, bool]:
    """σ²_SD = Σ gain · (2V + C · (10^(−C/N0_base / 10) + 10^(−C/N0_rover / 10))) over both signals."""
    carriers = [carrier.phases for carrier in sample.carriers]
    alpha = ionosphere_free_factor(carriers[0].wavelength_m, carriers[1].wavelength_m).astype(float)
    shapes = np.column_stack(
        [
            gain**2 * shape
            for gain, p in zip((alpha, alpha - 1), carriers, strict=True)
            for shape in (2.0, noise_to_carrier(p.at_base.cn0_dbhz) + noise_to_carrier(p.at_rover.cn0_dbhz))
        ]
    )
    floors = [[0.0, NARROWEST_LOOP_HZ * float(p.wavelength_m[0] / (2 * np.pi)) ** 2] for p in carriers]
    least = np.where(np.isnan(given), floors, given).ravel()
    spread = np.array([[1, 0, 0], [0, 1, 0], [1, 0, 0], [0, 0, 1]]) * np.isnan(given).reshape(4, 1)
    spread = spread[:, spread.any(axis=0)]  # from the unknowns V, C₁, C₂ to V₁, C₁, V₂, C₂
    more, settled = Residuals.of(sample.phases).fit_components(shapes @ spread, shapes @ least)
    return (least + spread @ more).reshape(2, 2), settled
