"""The settings as editors and mypy see them. `python docs/generate.py` writes this file."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, TypedDict

if TYPE_CHECKING:
    from gnssweight.weighting.template import Template


class Changes(TypedDict, total=False):
    """The keywords of `Settings`."""

    session_s: float | Literal["auto"] | None
    """Session length, in s. Default: the whole span."""
    elevation_mask_deg: float
    """Elevation mask, in °. Default: 10."""
    cn0_mask_dbhz: float
    """C/N0 mask, in dB-Hz. Default: 0."""
    horizon_mask: str | Iterable[Any]
    """Horizon mask, in °. Default: none."""
    start: str | None
    """Start. Default: the first epoch."""
    end: str | None
    """End. Default: after the last epoch."""
    excluded_satellites: str | Iterable[Any]
    """Satellites left out. Default: none."""
    excluded_stretches: str | Iterable[Any]
    """Stretches left out. Default: none."""
    reference_satellite: str | None
    """Reference satellite. Default: the highest."""
    sigma_mm: float | Literal["auto"] | None
    """Unit standard deviation σ₀, in mm. Default: fitted to the residuals."""
    exponential_a_mm: float
    """Floor a, in mm. Default: 2.2."""
    exponential_b_mm: float
    """Rise b, in mm. Default: 18."""
    exponential_e0_deg: float
    """Scale angle e₀, in °. Default: 13."""
    bandwidth_hz: float
    """Loop bandwidth B, in Hz. Default: 2."""
    v_m2: float | Literal["auto"] | None
    """Noise floor V, in m². Default: calibrated per signal."""
    c_m2hz: float | Literal["auto"] | None
    """Noise scale C, in m²Hz. Default: calibrated per signal."""
    preset: Literal["calibrated", "rogue-snr8000", "choke-ring", "ideal-loop"]
    """Receiver preset. Default: calibrated."""
    noise_by_signal: str | Iterable[Any]
    """V and C per signal. Default: none."""
    alpha: float | Literal["auto"] | None
    """Penalty for Δ α. Default: 2."""
    signed_delta: bool
    """Signed Δ. Default: off."""
    a_mm: float
    """Constant part a, in mm. Default: 4.3."""
    b_mm: float
    """Elevation part b, in mm. Default: 3."""
    length_alpha_mm: float
    """Constant part α_d, in mm. Default: 9."""
    length_beta_mm_km: float
    """Growth with length β_d, in mm/km. Default: 0.1."""
    robust: bool
    """Reweight other schemes too. Default: off."""
    threshold: float
    """Threshold c. Default: 3."""
    robust_function: Literal["danish", "continuous", "huber", "igg3"]
    """Weight function. Default: danish."""
    threshold_probability: float | Literal["auto"] | None
    """Threshold from a probability p. Default: c as set."""
    template_level: Literal["envelope", "median"]
    """Template level. Default: envelope."""
    template_shape: Literal["polynomial", "spline"]
    """Template shape. Default: polynomial."""
    template_degree: float
    """Polynomial degree. Default: 3."""
    template_per_satellite: bool
    """Offset per satellite. Default: on."""
    template_source: Literal["auto", "base", "own"]
    """Rover's template. Default: auto."""
    base_template: "Template | bytes | dict[str, Any] | None"
    """Saved template for the base. Default: fitted."""
    rover_template: "Template | bytes | dict[str, Any] | None"
    """Saved template for the rover. Default: fitted."""
    template_adjustments: str | Iterable[Any]
    """Template adjustments. Default: none."""
    site_model: Any
    """Saved site model. Default: learned from these data."""
    site_stage: Literal["variances", "robust", "correlation", "attenuation", "sky-map"]
    """Ingredients. Default: sky-map."""
    zenith_interval_s: float
    """Zenith delay interval, in s. Default: 3600."""
    zenith_walk_mm: float
    """Zenith delay walk, in mm/√h. Default: 10."""
    gradients: bool
    """Estimate gradients. Default: on."""
    base_pressure_hpa: float | Literal["auto"] | None
    """Pressure at the base, in hPa. Default: from a met file."""
    base_temperature_c: float | Literal["auto"] | None
    """Temperature at the base, in °C. Default: from a met file."""
    rover_pressure_hpa: float | Literal["auto"] | None
    """Pressure at the rover, in hPa. Default: from a met file."""
    rover_temperature_c: float | Literal["auto"] | None
    """Temperature at the rover, in °C. Default: from a met file."""
    refractivity: Literal["bevis", "thayer", "smith-weintraub"]
    """Refractivity constants. Default: bevis."""
    track: Any
    """Reference track. Default: a smooth path through the track."""
    track_azimuth_deg: float
    """Track azimuth, in °. Default: 0."""


class SettingValues:
    """The attributes of `Settings`."""

    session_s: float | None
    """Session length, in s. Default: the whole span."""
    elevation_mask_deg: float
    """Elevation mask, in °. Default: 10."""
    cn0_mask_dbhz: float
    """C/N0 mask, in dB-Hz. Default: 0."""
    horizon_mask: tuple[Any, ...]
    """Horizon mask, in °. Default: none."""
    start: str | None
    """Start. Default: the first epoch."""
    end: str | None
    """End. Default: after the last epoch."""
    excluded_satellites: tuple[Any, ...]
    """Satellites left out. Default: none."""
    excluded_stretches: tuple[Any, ...]
    """Stretches left out. Default: none."""
    reference_satellite: str | None
    """Reference satellite. Default: the highest."""
    sigma_mm: float | None
    """Unit standard deviation σ₀, in mm. Default: fitted to the residuals."""
    exponential_a_mm: float
    """Floor a, in mm. Default: 2.2."""
    exponential_b_mm: float
    """Rise b, in mm. Default: 18."""
    exponential_e0_deg: float
    """Scale angle e₀, in °. Default: 13."""
    bandwidth_hz: float
    """Loop bandwidth B, in Hz. Default: 2."""
    v_m2: float | None
    """Noise floor V, in m². Default: calibrated per signal."""
    c_m2hz: float | None
    """Noise scale C, in m²Hz. Default: calibrated per signal."""
    preset: Literal["calibrated", "rogue-snr8000", "choke-ring", "ideal-loop"]
    """Receiver preset. Default: calibrated."""
    noise_by_signal: tuple[Any, ...]
    """V and C per signal. Default: none."""
    alpha: float | None
    """Penalty for Δ α. Default: 2."""
    signed_delta: bool
    """Signed Δ. Default: off."""
    a_mm: float
    """Constant part a, in mm. Default: 4.3."""
    b_mm: float
    """Elevation part b, in mm. Default: 3."""
    length_alpha_mm: float
    """Constant part α_d, in mm. Default: 9."""
    length_beta_mm_km: float
    """Growth with length β_d, in mm/km. Default: 0.1."""
    robust: bool
    """Reweight other schemes too. Default: off."""
    threshold: float
    """Threshold c. Default: 3."""
    robust_function: Literal["danish", "continuous", "huber", "igg3"]
    """Weight function. Default: danish."""
    threshold_probability: float | None
    """Threshold from a probability p. Default: c as set."""
    template_level: Literal["envelope", "median"]
    """Template level. Default: envelope."""
    template_shape: Literal["polynomial", "spline"]
    """Template shape. Default: polynomial."""
    template_degree: float
    """Polynomial degree. Default: 3."""
    template_per_satellite: bool
    """Offset per satellite. Default: on."""
    template_source: Literal["auto", "base", "own"]
    """Rover's template. Default: auto."""
    base_template: "Template | None"
    """Saved template for the base. Default: fitted."""
    rover_template: "Template | None"
    """Saved template for the rover. Default: fitted."""
    template_adjustments: tuple[Any, ...]
    """Template adjustments. Default: none."""
    site_model: Any
    """Saved site model. Default: learned from these data."""
    site_stage: Literal["variances", "robust", "correlation", "attenuation", "sky-map"]
    """Ingredients. Default: sky-map."""
    zenith_interval_s: float
    """Zenith delay interval, in s. Default: 3600."""
    zenith_walk_mm: float
    """Zenith delay walk, in mm/√h. Default: 10."""
    gradients: bool
    """Estimate gradients. Default: on."""
    base_pressure_hpa: float | None
    """Pressure at the base, in hPa. Default: from a met file."""
    base_temperature_c: float | None
    """Temperature at the base, in °C. Default: from a met file."""
    rover_pressure_hpa: float | None
    """Pressure at the rover, in hPa. Default: from a met file."""
    rover_temperature_c: float | None
    """Temperature at the rover, in °C. Default: from a met file."""
    refractivity: Literal["bevis", "thayer", "smith-weintraub"]
    """Refractivity constants. Default: bevis."""
    track: Any
    """Reference track. Default: a smooth path through the track."""
    track_azimuth_deg: float
    """Track azimuth, in °. Default: 0."""
