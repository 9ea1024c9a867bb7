"""Fitting a C/N0 template so that attenuated stretches do not move it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gnssweight.core.arrays import Floats, Ints, quantile_by, robust_sigma
from gnssweight.core.baseline import ROLES, Reception, Role, Station
from gnssweight.core.parameters import Parameter, Values, finite, records
from gnssweight.weighting.offsets import MAX_ITERATIONS, TOLERANCE_DB, clear_weight, fit_offsets
from gnssweight.weighting.template import GRID_DEG, Curve, Fitted, Switch, Template

BIN_DEG = 2.0
ENVELOPE_QUANTILE = 0.9
MAX_ROWS = 30_000  # per signal
ATTENUATED_DB = 5.0  # below the envelope: more than transmit powers differ
SPLINE_KNOTS_DEG = np.array([0, 8, 16, 25, 35, 48, 65, 90.0])
BAND_DEG, POINTS_PER_DEGREE = 15.0, 8  # a satellite tells one thing about the curve in each such band
SPLINE_DEGREE = 3  # the spline needs as much data as a polynomial of this degree
HANDLES_DEG = (0, 15, 30, 45, 60, 75, 90)  # where a template can be adjusted by hand
MOST_BY_HAND_DB = 30.0

Shape = Callable[[Floats, Floats, Floats], Floats]  # elevations, C/N0 and weights to a curve on GRID_DEG


def _parse_adjustments(value: Any) -> tuple[tuple[str, str, int, float], ...]:
    span_db = -MOST_BY_HAND_DB, MOST_BY_HAND_DB
    parsed = [(role, str(signal), int(at), finite(db, *span_db)) for role, signal, at, db in records(value)]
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
        "template_degree", "Polynomial degree",
        "Higher degrees follow the antenna's gain more closely. Short data get a lower one.",
        3.0, minimum=1, maximum=6, step=1,
    ),
    Parameter(
        "template_per_satellite", "Offset per satellite",
        "Satellites differ in transmit power. An offset for each, found at the base, keeps that out of Δ.",
        True, "switch",
    ),
)  # fmt: skip
TEMPLATE_PARAMETERS = (
    *FIT_PARAMETERS,
    Parameter(
        "template_source", "Rover's template",
        "A template fitted at an obstructed rover hides the obstruction. The base's does not, but suits "
        "only the same receiver and antenna, by their names and by the C/N0 that they record.",
        "auto", "choice",
        choices={"auto": "The base's if it suits", "base": "The base's", "own": "Its own"},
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
    station: Station,
    signals: Sequence[str],
    signal: Ints,
    satellite: Ints,
    seen: Reception,
    values: Values,
    base: Template | None = None,
) -> Template:
    """A curve for each signal that has C/N0. `signal` indexes `signals`. `base` gives the offsets."""
    curves = []
    for index, name in enumerate(signals):
        rows = np.flatnonzero((signal == index) & np.isfinite(seen.cn0_dbhz) & (seen.elevation_rad > 0))
        if len(rows) > MAX_ROWS:  # at random: a stride would keep hitting the same satellites
            rows = rows[np.random.default_rng(0).integers(len(rows), size=MAX_ROWS)]
        if len(rows):
            at_base = base.curve(name) if base else None
            curves.append(_fit_curve(name, satellite[rows], seen.select(rows), values, at_base))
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


def _fit_curve(signal: str, satellite: Ints, seen: Reception, values: Values, at_base: Curve | None) -> Curve:
    elevation_deg, cn0_dbhz = np.degrees(seen.elevation_rad), seen.cn0_dbhz.astype(np.float64)
    is_spline = values["template_shape"] == "spline"
    wanted = SPLINE_DEGREE if is_spline else int(values["template_degree"])
    degree = min(wanted, _carried_degree(satellite, elevation_deg))
    offsets: dict[int, float] = {}
    switches: tuple[Switch, ...] = ()
    settled = True
    if values["template_per_satellite"]:
        known_db = dict(at_base.satellite_offsets_db) if at_base else {}
        offsets, gain, settled = fit_offsets(satellite, elevation_deg, cn0_dbhz, degree, known_db)
        if at_base:
            switches = tuple(one._replace(change_db=gain * one.change_db) for one in at_base.switches)
        cn0_dbhz -= np.bincount(list(offsets), list(offsets.values()))[satellite]

    is_spline &= degree == wanted
    shapes = _polynomial(min(degree, 2)), _spline if is_spline else _polynomial(degree)
    curve, span_deg, level_settled = _fit_quantile(elevation_deg, cn0_dbhz, ENVELOPE_QUANTILE, shapes)
    clear = cn0_dbhz > np.interp(elevation_deg, GRID_DEG, curve) - ATTENUATED_DB
    if values["template_level"] == "median" and clear.any():
        curve, span_deg, level_settled = _fit_quantile(elevation_deg[clear], cn0_dbhz[clear], 0.5, shapes)
    coefficients = (
        () if is_spline else tuple(np.polynomial.polynomial.polyfit(GRID_DEG, curve, degree).tolist())
    )
    curve = np.interp(np.clip(GRID_DEG, *span_deg), GRID_DEG, curve)  # no extrapolation
    fitted = Fitted(coefficients, span_deg, degree < wanted, settled and level_settled)
    return Curve(signal, tuple(np.round(curve, 3).tolist()), tuple(offsets.items()), fitted, switches)


def _carried_degree(satellite: Ints, elevation_deg: Floats) -> int:
    """Minutes of data are one point per satellite, however many epochs they have."""
    points = np.count_nonzero(np.bincount(satellite.astype(int) * 8 + (elevation_deg / BAND_DEG).astype(int)))
    bins = np.count_nonzero(np.bincount((elevation_deg / BIN_DEG).astype(int)))
    return min(max(int(points) // POINTS_PER_DEGREE, 1), (int(bins) - 1) // 2)


def _fit_quantile(
    elevation_deg: Floats, cn0_dbhz: Floats, share: float, shapes: Sequence[Shape]
) -> tuple[Floats, tuple[float, float], bool]:
    """A curve through each elevation bin's quantile, the elevations that it spans, and whether it settled.

    Bins that lie well below it lose their weight. The first of the shapes is stiff, since a flexible one
    would bend into a stretch of attenuated bins; the next starts from its weights.
    """
    label = (elevation_deg / BIN_DEG).astype(np.int16)
    count = np.bincount(label)
    filled = count > 0
    x = np.bincount(label, elevation_deg)[filled] / count[filled]
    y = quantile_by(label, cn0_dbhz, share)[filled]
    support = np.minimum(count[filled] / np.median(count[filled]), 1.0)

    weight, tolerance_db, settled = support, 2.0, False
    for fit in shapes:
        misfit_db = np.full(len(x), np.inf)
        for _ in range(MAX_ITERATIONS):
            curve = fit(x, y, weight)
            before_db, misfit_db = misfit_db, y - np.interp(x, GRID_DEG, curve)
            if settled := bool(np.abs(misfit_db - before_db).max() < TOLERANCE_DB):
                break
            # The tolerance only ever tightens, or the iteration could circle.
            tolerance_db = float(np.clip(2 * robust_sigma(misfit_db), 0.7, tolerance_db))
            weight = support * clear_weight(misfit_db, tolerance_db)
    return curve, (max(float(x[0]) - BIN_DEG, 0.0), min(float(x[-1]) + BIN_DEG, 90.0)), settled


def _polynomial(degree: int) -> Shape:
    def fit(x: Floats, y: Floats, weight: Floats) -> Floats:
        powers, root = np.arange(min(degree, (len(x) - 1) // 2) + 1), np.sqrt(weight)
        design = (x[:, None] / 45 - 1) ** powers * root[:, None]
        return (GRID_DEG[:, None] / 45 - 1) ** powers @ np.linalg.lstsq(design, y * root)[0]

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
