"""Fitting a C/N0 template so that attenuated stretches do not move it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gnssweight.core.arrays import Floats, Ints, quantile_by, robust_sigma
from gnssweight.core.baseline import ROLES, Reception, Role, Station
from gnssweight.core.parameters import Parameter, Values, finite, records
from gnssweight.weighting.template import GRID_DEG, Curve, Template

BIN_DEG = 2.0
ENVELOPE_QUANTILE = 0.9
MAX_ROWS = 30_000  # per signal
ATTENUATED_DB = 5.0  # below the envelope: more than transmit powers differ
SPLINE_KNOTS_DEG = np.array([0, 8, 16, 25, 35, 48, 65, 90.0])
HANDLES_DEG = (0, 15, 30, 45, 60, 75, 90)  # where a template can be adjusted by hand


def _parse_adjustments(value: Any) -> tuple[tuple[str, str, int, float], ...]:
    parsed = [(role, str(signal), int(at), finite(db, -30, 30)) for role, signal, at, db in records(value)]
    if any(role not in ROLES or at not in HANDLES_DEG for role, _, at, _ in parsed):
        raise ValueError(value)
    return tuple(parsed)


FIT_PARAMETERS = (
    Parameter(
        "template_level", "Template level",
        "The upper envelope is what a clear signal reaches. The median runs through the unattenuated ones.",
        "envelope", "choice", choices={"envelope": "Upper envelope", "median": "Median"},
    ),
    Parameter(
        "template_shape", "Template shape",
        "A polynomial is smooth. The spline never falls with elevation, and follows a knee better.",
        "polynomial", "choice", choices={"polynomial": "Polynomial", "spline": "Monotone spline"},
    ),
    Parameter(
        "template_degree", "Polynomial degree", "Higher degrees follow the antenna's gain more closely.",
        3.0, minimum=1, maximum=6, step=1,
    ),
    Parameter(
        "template_per_satellite", "Offset per satellite",
        "Satellites transmit with different power. An offset for each keeps that out of Δ, but also hides "
        "a satellite that is attenuated throughout.",
        False, "switch",
    ),
)  # fmt: skip
TEMPLATE_PARAMETERS = (
    *FIT_PARAMETERS,
    Parameter(
        "template_source", "Rover's template",
        "A template fitted at an obstructed rover hides the obstruction. The base's does not, but suits "
        "only the same receiver and antenna.",
        "auto", "choice",
        choices={"auto": "Base's if same equipment", "base": "The base's", "own": "Its own"},
    ),
    *(
        Parameter(
            f"{role}_template", f"Saved template for the {role}",
            "A template saved at an open site with the same equipment.",
            None, "structured", automatic="fitted", parse=Template.from_json,
            holds="gnssweight.weighting.template.Template",
        )
        for role in ROLES
    ),
    Parameter(
        "template_adjustments", "Template adjustments",
        "Changes by hand, as station/signal/elevation/dB, such as rover/G1/15/-2. The elevation is a "
        "multiple of 15°.",
        (), "structured", parse=_parse_adjustments,
    ),
)  # fmt: skip


def fit_template(
    station: Station, signals: Sequence[str], signal: Ints, satellite: Ints, seen: Reception, values: Values
) -> Template:
    """A curve for each signal that has C/N0. `signal` indexes `signals`."""
    curves = []
    for index, name in enumerate(signals):
        rows = np.flatnonzero((signal == index) & np.isfinite(seen.cn0_dbhz) & (seen.elevation_rad > 0))
        if len(rows) > MAX_ROWS:  # at random: a stride would keep hitting the same satellites
            rows = rows[np.random.default_rng(0).integers(len(rows), size=MAX_ROWS)]
        if len(rows):
            curves.append(_fit_curve(name, satellite[rows], seen.select(rows), values))
    return Template(tuple(curves), station.name, station.receiver, station.antenna)


def adjusted(template: Template, role: Role, values: Values) -> Template:
    """The template with the changes made by hand, interpolated between the handles."""
    changes = {(signal, at): db for who, signal, at, db in values["template_adjustments"] if who == role}
    if not changes:
        return template
    curves = (
        curve.shifted(
            np.interp(GRID_DEG, HANDLES_DEG, [changes.get((curve.signal, at), 0.0) for at in HANDLES_DEG])
        )
        for curve in template.curves
    )
    return replace(template, curves=tuple(curves))


def _fit_curve(signal: str, satellite: Ints, seen: Reception, values: Values) -> Curve:
    elevation_deg = np.degrees(seen.elevation_rad)
    cn0_dbhz = seen.cn0_dbhz.astype(np.float64)
    offsets: dict[int, float] = {}
    curve = _fit_level(elevation_deg, cn0_dbhz, values)
    if values["template_per_satellite"]:
        share = ENVELOPE_QUANTILE if values["template_level"] == "envelope" else 0.5
        for _ in range(3):
            offset_db = quantile_by(satellite, cn0_dbhz - np.interp(elevation_deg, GRID_DEG, curve), share)
            offset_db = np.clip(offset_db - np.nanmedian(offset_db), -ATTENUATED_DB, ATTENUATED_DB)
            curve = _fit_level(elevation_deg, cn0_dbhz - offset_db[satellite], values)
        offsets = {int(number): round(float(offset_db[number]), 2) for number in np.unique(satellite)}
    return Curve(signal, tuple(np.round(curve, 3).tolist()), tuple(offsets.items()))


def _fit_level(elevation_deg: Floats, cn0_dbhz: Floats, values: Values) -> Floats:
    envelope = _fit_quantile(elevation_deg, cn0_dbhz, ENVELOPE_QUANTILE, values)
    if values["template_level"] == "envelope":
        return envelope
    clear = cn0_dbhz > np.interp(elevation_deg, GRID_DEG, envelope) - ATTENUATED_DB
    return _fit_quantile(elevation_deg[clear], cn0_dbhz[clear], 0.5, values) if clear.any() else envelope


def _fit_quantile(elevation_deg: Floats, cn0_dbhz: Floats, share: float, values: Values) -> Floats:
    """A curve through each elevation bin's quantile. Bins that lie well below it lose their weight."""
    label = (elevation_deg / BIN_DEG).astype(np.int16)
    count = np.bincount(label)
    filled = count > 0
    x = np.bincount(label, elevation_deg)[filled] / count[filled]
    y = quantile_by(label, cn0_dbhz, share)[filled]
    support = np.minimum(count[filled] / np.median(count[filled]), 1.0)

    # A stiff curve first: a flexible one would bend into a stretch of attenuated bins.
    shape = _spline if values["template_shape"] == "spline" else _polynomial(int(values["template_degree"]))
    weight = support
    for fit in [_polynomial(2)] * 5 + [shape] * 3:
        curve = fit(x, y, weight)
        misfit_db = y - np.interp(x, GRID_DEG, curve)
        tolerance_db = np.clip(2 * robust_sigma(misfit_db), 0.7, 2.0)
        weight = support / (1 + (np.minimum(misfit_db, 0) / tolerance_db) ** 4)
    return np.interp(np.clip(GRID_DEG, x[0] - BIN_DEG, x[-1] + BIN_DEG), GRID_DEG, curve)  # no extrapolation


def _polynomial(degree: int) -> Callable[[Floats, Floats, Floats], Floats]:
    def fit(x: Floats, y: Floats, weight: Floats) -> Floats:
        supported = min(degree, (len(x) - 1) // 2)
        return np.polynomial.Polynomial.fit(x, y, supported, domain=(0, 90), w=np.sqrt(weight))(GRID_DEG)

    return fit


def _spline(x: Floats, y: Floats, weight: Floats) -> Floats:
    """A quadratic B-spline whose coefficients never fall, so that the curve never does."""
    from scipy.interpolate import BSpline
    from scipy.optimize import nnls

    knots = np.pad(SPLINE_KNOTS_DEG, 2, mode="edge")
    count = len(knots) - 3
    rising = BSpline(knots, np.tril(np.ones((count, count))), 2)
    # A slight pull towards even steps bridges elevations without data.
    smoothing = 0.05 * np.diff(np.eye(count)[1:], axis=0)
    root = np.sqrt(weight)
    design = np.vstack([rising(x) * root[:, None], smoothing])
    steps, _ = nnls(design, np.concatenate([y * root, np.zeros(len(smoothing))]))
    return np.asarray(rising(GRID_DEG) @ steps)
