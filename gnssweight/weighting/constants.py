"""The parameters of the weighting schemes, and receiver presets."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gnssweight.core.parameters import Parameter, finite, records
from gnssweight.core.signals import FREQUENCY_HZ, wavelength_m


@dataclass(frozen=True)
class Preset:
    """V in m² and C in m²Hz of a receiver and antenna, by signal. Other signals are calibrated."""

    label: str
    noise: Mapping[str, tuple[float, float]]


PRESETS = {
    # Wieser & Brunner (2000), section 2.1
    "rogue-snr8000": Preset(
        "Rogue SNR-8000, Dorne Margolin B", {"G1": (0.0, 0.244), "G2": (0.88e-6, 0.77e-3)}
    ),
    # Calibrated here on one hour of WTZR to WTZZ (2020-06-25), with one C for both receivers.
    "choke-ring": Preset(
        "Leica GR50 or Javad TRE-3, AR25 choke ring",
        {
            "G1": (1.2e-6, 0.17), "G2": (4.3e-6, 0.015), "G5": (1.2e-6, 0.41),
            "E1": (3.0e-6, 0.25), "E5": (3.5e-7, 0.23), "E7": (8.1e-7, 0.32),
        },
    ),
    # C = B · (λ / 2π)², Collins & Langley (1999), eq. 1
    "ideal-loop": Preset(
        "Ideal 10 Hz tracking loop",
        {signal: (0.0, 10 * (wavelength_m(signal) / math.tau) ** 2) for signal in FREQUENCY_HZ},
    ),
}  # fmt: skip


def _parse_noise(value: Any) -> tuple[tuple[str, float, float], ...]:
    parsed = tuple((signal, finite(v, 0, 1e-2), finite(c, 0, 1e3)) for signal, v, c in records(value))
    if any(signal not in FREQUENCY_HZ for signal, _, _ in parsed):
        raise ValueError(value)
    return parsed


SIGMA = Parameter(
    "sigma_mm", "Unit standard deviation",
    "Scales all variances alike, so it moves no position unless robust reweighting is on.",
    None, symbol="σ₀", unit="mm", minimum=0.01, maximum=100, automatic="fitted to the residuals",
)  # fmt: skip
V = Parameter(
    "v_m2", "Noise floor",
    "The variance that remains however strong the signal is. A larger V makes the weights more equal.",
    None, symbol="V", unit="m²", minimum=0, maximum=1e-2, automatic="calibrated per signal",
)  # fmt: skip
C = Parameter(
    "c_m2hz", "Noise scale",
    "How fast the variance grows as C/N0 falls. A larger C makes weak signals count less.",
    None, symbol="C", unit="m²Hz", minimum=1e-6, maximum=1e3, automatic="calibrated per signal",
)  # fmt: skip
PRESET = Parameter(
    "preset", "Receiver preset",
    "Takes V and C of a known receiver and antenna for the signals that it lists. Typed values come first.",
    "calibrated", "choice",
    choices={"calibrated": "Calibrated from the data"} | {name: p.label for name, p in PRESETS.items()},
)  # fmt: skip
NOISE_BY_SIGNAL = Parameter(
    "noise_by_signal", "V and C per signal",
    "V and C of single signals, which come before all other values. Write signal/V/C, such as G1/0/0.244.",
    (), "structured", parse=_parse_noise,
)  # fmt: skip
NOISE = (V, C, PRESET, NOISE_BY_SIGNAL)

ALPHA = Parameter(
    "alpha", "Penalty for Δ",
    "Each dB of Δ counts as α dB of lost C/N0. At 0, SIGMA-Δ is SIGMA-ε. 'auto' fits it to the site.",
    2.0, symbol="α", minimum=0, maximum=6, step=0.1, automatic="fitted to the site",
)  # fmt: skip
SIGNED_DELTA = Parameter(
    "signed_delta", "Signed Δ",
    "Uses Δ in place of |Δ|, as Brunner et al. (1999) did: a signal above its template gains weight.",
    False, "switch",
)  # fmt: skip
BANDWIDTH = Parameter(
    "bandwidth_hz", "Loop bandwidth",
    "The bandwidth of the tracking loop. It scales all variances alike.",
    2.0, symbol="B", unit="Hz", minimum=0.1, maximum=1000,
)  # fmt: skip

# The defaults of Jin, Wang & Park (2005).
A_AND_B = (
    Parameter(
        "a_mm", "Constant part", "The standard deviation that does not depend on elevation.",
        4.3, symbol="a", unit="mm", minimum=0, maximum=30, step=0.1,
    ),
    Parameter(
        "b_mm", "Elevation part", "The standard deviation that the function of elevation multiplies.",
        3.0, symbol="b", unit="mm", minimum=0, maximum=30, step=0.1,
    ),
)  # fmt: skip
LENGTH = (
    Parameter(
        "length_alpha_mm", "Constant part", "The standard deviation on a baseline of no length.",
        9.0, symbol="α_d", unit="mm", minimum=0.1, maximum=50, step=0.1,
    ),
    Parameter(
        "length_beta_mm_km", "Growth with length", "The standard deviation added per kilometre of baseline.",
        0.1, symbol="β_d", unit="mm/km", minimum=0, maximum=2, step=0.01,
    ),
)  # fmt: skip

# Collins & Langley (1999) give no values. These keep within a quarter of a 2 mm cosecant from 10° up.
EXPONENTIAL = (
    Parameter(
        "exponential_a_mm", "Floor", "The standard deviation high in the sky.",
        2.2, symbol="a", unit="mm", minimum=0.1, maximum=30, step=0.1,
    ),
    Parameter(
        "exponential_b_mm", "Rise", "The standard deviation added at the horizon.",
        18.0, symbol="b", unit="mm", minimum=0, maximum=100, step=0.5,
    ),
    Parameter(
        "exponential_e0_deg", "Scale angle", "The elevation over which the rise falls to 37 %.",
        13.0, symbol="e₀", unit="°", minimum=1, maximum=90, step=0.5,
    ),
)  # fmt: skip
