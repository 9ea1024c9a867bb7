"""From zenith delays to wet delays and precipitable water vapour (Lo & El-Mowafy, eqs. 21 to 24)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gnssweight.adjustment.fit import Fit
from gnssweight.core.arrays import Bools, Floats, Ints
from gnssweight.core.baseline import ROLES, Baseline, Role, Station
from gnssweight.core.gpstime import SECOND_NS, to_iso
from gnssweight.core.notices import Notice
from gnssweight.core.parameters import Parameter, Values
from gnssweight.geodesy.frames import geodetic
from gnssweight.geodesy.troposphere import LAPSE_RATE_K_M, SEA_LEVEL_TEMPERATURE_K, zenith_delays_m

# k₁ and k₂ in K/hPa, k₃ in K²/hPa: Lo & El-Mowafy's table 3, where k₃ lacks its factor 10⁵.
REFRACTIVITY = {
    "bevis": (77.600, 70.40, 3.739e5),
    "thayer": (77.604, 64.79, 3.776e5),
    "smith-weintraub": (77.607, 71.60, 3.747e5),
}
WATER_KG_M3, VAPOUR_GAS_CONSTANT_J_KG_K, MOLAR_MASS_RATIO = 1000.0, 461.5, 18.0152 / 28.9644
ZERO_CELSIUS_K = 273.15
PRESSURE_SCALE_HEIGHT_M = 8400.0
MET_REACH_NS = 2 * 3600 * SECOND_NS  # further from any record, a met file says nothing
ABSOLUTE_M = 500e3  # on a shorter baseline the two stations see each satellite at nearly one elevation
QUANTITIES = ("ztd_mm", "zwd_mm", "pwv_mm")

WEATHER_PARAMETERS = (
    *(
        parameter
        for role in ROLES
        for parameter in (
            Parameter(
                f"{role}_pressure_hpa", f"Pressure at the {role}",
                "At the antenna, not reduced to sea level. 1 hPa moves the wet delay by 2.3 mm.",
                None, unit="hPa", minimum=400, maximum=1100, automatic="from a met file",
            ),
            Parameter(
                f"{role}_temperature_c", f"Temperature at the {role}",
                "At the surface. 10 K move the water vapour by 2.6 %.",
                None, unit="°C", minimum=-90, maximum=60, automatic="from a met file",
            ),
        )
    ),
    Parameter(
        "refractivity", "Refractivity constants", "The three sets differ by under 1 % in water vapour.",
        "bevis", "choice",
        choices={
            "bevis": "Bevis et al. (1994)", "thayer": "Thayer (1974)",
            "smith-weintraub": "Smith & Weintraub (1953)",
        },
    ),
)  # fmt: skip


@dataclass(frozen=True, repr=False)
class ZenithSeries:
    """One station's troposphere, at the middle of each zenith delay interval.

    Attributes
    ----------
    station : str
        Its name.
    time_ns : array of int
        Nanoseconds of GPS time since 1980-01-06.
    ztd_mm, zwd_mm, pwv_mm : array
        The total and the wet zenith delay at the antenna, and the precipitable water vapour, in mm.
    measured : bool
        Whether pressure and temperature are typed, or from a met file throughout.
    """

    station: str
    time_ns: Ints
    ztd_mm: Floats
    zwd_mm: Floats
    pwv_mm: Floats
    measured: bool

    def __repr__(self) -> str:
        return f"<ZenithSeries of {self.station}: {len(self.time_ns)} values>"

    def select(self, keep: Bools) -> Self:
        return replace(self, **{name: getattr(self, name)[keep] for name in ("time_ns", *QUANTITIES)})

    def to_json(self) -> dict[str, Any]:
        series = {name: np.round(getattr(self, name), 2).tolist() for name in QUANTITIES}
        times = [to_iso(time_ns) for time_ns in self.time_ns.tolist()]
        return {"station": self.station, "surface_measured": self.measured, "time": times, **series}


def conversion_factor(surface_k: Floats | float, constants: str = "bevis") -> Floats | float:
    """Π = 10⁶ / (ρ R_v (k₂′ + k₃ / T_m)), with the constants per pascal. The paper prints its inverse."""
    k1, k2, k3 = (value / 100 for value in REFRACTIVITY[constants])
    mean_k = 70.2 + 0.72 * surface_k
    return 1e6 / (WATER_KG_M3 * VAPOUR_GAS_CONSTANT_J_KG_K * (k2 - k1 * MOLAR_MASS_RATIO + k3 / mean_k))


def zenith_series(baseline: Baseline, fit: Fit, values: Values) -> dict[Role, ZenithSeries]:
    """Empty where the adjustment has no zenith delays: on a short baseline, and epoch by epoch."""
    delays, estimates = fit.sessions.delays, fit.estimate.nuisance
    if delays is None or estimates is None:
        return {}
    extra_m = (delays.sampling @ estimates[: delays.sampling.shape[1]]).reshape(2, -1)
    return {
        role: _series(baseline, role, delays.time_ns, own_m, values)
        for role, own_m in zip(ROLES, extra_m, strict=True)
    }


def troposphere_notices(baseline: Baseline, series: Sequence[ZenithSeries]) -> list[str]:
    """What limits the wet delays and the water vapour."""
    notices: list[str] = []
    if series and baseline.length_m < ABSOLUTE_M:
        text = (
            f"At {baseline.length_m / 1e3:.3g} km this baseline is too short for absolute zenith delays, "
            f"which take {ABSOLUTE_M / 1e3:.0f} km or more. Trust the difference between the stations, not "
            "each one's level."
        )
        notices.append(Notice("relative-zenith-delays", text, length_m=baseline.length_m))
    if lacking := [one.station for one in series if not one.measured]:
        text = (
            f"Surface values are missing at {' and '.join(lacking)}, so the standard atmosphere stands in. "
            "Wet delays may be off by 5 cm and water vapour by 8 mm; total delays are not affected. Add a "
            "met file, or type pressure and temperature."
        )
        notices.append(Notice("no-surface-weather", text, stations=lacking))
    return notices


def _series(baseline: Baseline, role: Role, time_ns: Ints, extra_m: Floats, values: Values) -> ZenithSeries:
    station: Station = getattr(baseline, role)
    latitude_rad, _, height_m = geodetic(station.xyz_m)
    height_m = height_m + station.antenna_height_m
    standard_m, wet_m = zenith_delays_m(latitude_rad, height_m)
    total_m = standard_m + wet_m + extra_m

    pressures = [
        (
            file.time_ns,
            file.pressure_hpa
            * np.exp(((file.barometer_height_m or height_m) - height_m) / PRESSURE_SCALE_HEIGHT_M),
        )
        for file in station.weather
    ]
    pressure_hpa = _surface(time_ns, values[f"{role}_pressure_hpa"], pressures)
    temperatures = [(file.time_ns, file.temperature_c) for file in station.weather]
    surface_k = _surface(time_ns, values[f"{role}_temperature_c"], temperatures) + ZERO_CELSIUS_K
    measured = bool(np.isfinite(pressure_hpa + surface_k).all())

    hydrostatic_m = np.where(
        np.isnan(pressure_hpa), standard_m, zenith_delays_m(latitude_rad, height_m, pressure_hpa)[0]
    )
    surface_k = np.where(np.isnan(surface_k), SEA_LEVEL_TEMPERATURE_K - LAPSE_RATE_K_M * height_m, surface_k)
    zwd_mm = 1e3 * (total_m - hydrostatic_m)
    pwv_mm = zwd_mm * conversion_factor(surface_k, values["refractivity"])
    return ZenithSeries(station.name, time_ns, 1e3 * total_m, zwd_mm, pwv_mm, measured)


def _surface(time_ns: Ints, typed: float | None, recorded: list[tuple[Ints, Floats]]) -> Floats:
    """The typed value, else the records interpolated; NaN where there is neither."""
    if typed is not None:
        return np.full(len(time_ns), typed)
    known_ns = np.concatenate([times[np.isfinite(values)] for times, values in recorded] or [time_ns[:0]])
    if not len(known_ns):
        return np.full(len(time_ns), np.nan)
    known_ns, first = np.unique(known_ns, return_index=True)
    known = np.concatenate([values[np.isfinite(values)] for _, values in recorded])[first]
    after = np.searchsorted(known_ns, time_ns)
    gap_ns = np.abs(known_ns[np.clip([after - 1, after], 0, len(known_ns) - 1)] - time_ns).min(axis=0)
    return np.where(gap_ns <= MET_REACH_NS, np.interp(time_ns, known_ns, known), np.nan)
