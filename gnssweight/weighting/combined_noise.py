"""V and C of two signals, from the residuals of their ionosphere-free combination."""

from dataclasses import replace

import numpy as np

from gnssweight.core.baseline import Baseline, ionosphere_free_factor
from gnssweight.core.parameters import Values
from gnssweight.weighting.calibration import MIN_ROWS, NARROWEST_LOOP_HZ, UNCALIBRATED, Noise, fit_components
from gnssweight.weighting.constants import PRESETS
from gnssweight.weighting.formulas import noise_to_carrier


def combined_noise(sample: Baseline, values: Values) -> dict[str, Noise]:
    """As typed, else from the preset, else fitted. The residuals cannot part the two V, so they get one."""
    first, second = (carrier.phases for carrier in sample.carriers)
    has_cn0 = np.isfinite(sum(p.at_base.cn0_dbhz + p.at_rover.cn0_dbhz for p in (first, second)))
    noise: dict[str, Noise] = {}
    for index, signals in enumerate(zip(sample.signals, sample.second_signals, strict=True)):
        rows = np.flatnonzero((first.signal == index) & has_cn0)
        given = np.array([_given(signal, values) for signal in signals], dtype=float)  # NaN is to be fitted
        constants = np.where(np.isnan(given), UNCALIBRATED, given)
        if len(rows) >= MIN_ROWS and np.isnan(given).any():
            constants = _fitted(replace(sample, phases=sample.phases.select(rows)), given)
        noise |= {signal: Noise(v, c, c) for signal, (v, c) in zip(signals, constants.tolist(), strict=True)}
    return noise


def _given(signal: str, values: Values) -> list[float | None]:
    typed = {name: [v, c] for name, v, c in values["noise_by_signal"]}
    preset = PRESETS[values["preset"]].noise if values["preset"] in PRESETS else {}
    common = values["v_m2"], values["c_m2hz"]
    known = zip(common, preset.get(signal, (None, None)), strict=True)
    return typed.get(signal, [other if own is None else own for own, other in known])


def _fitted(sample: Baseline, given: np.ndarray) -> np.ndarray:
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
    return (least + spread @ fit_components(sample.phases, shapes @ spread, shapes @ least)).reshape(2, 2)
