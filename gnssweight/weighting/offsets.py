"""How much stronger or weaker than the others each satellite transmits.

    C/N0 = curve(elevation) + offset of the satellite

Curve and offsets are fitted together, to the level of each satellite in each few degrees of elevation. The
curve's shape then comes from how single satellites rise and set, whatever their power. A weak pull of the
offsets towards zero settles the rest, and lets the satellites together give the curve where none moves far.
"""

import numpy as np

from gnssweight.core.arrays import Floats, Ints, dense_labels, mean_by, quantile_by

CELL_DEG = 4.0
LEVEL_SIGMA_DB = 1.0  # of a clear cell about the model: multipath, and the antenna's gain with azimuth
POWER_SIGMA_DB = 4.0  # between satellites; GPS L2 P(Y) spans 15 dB
GAIN_SIGMA = 0.5  # how far two receivers may differ in what they make of a dB of power
FULL_CELL_ROWS = 5
TOLERANCE_DB, MAX_ITERATIONS = 0.01, 200


def clear_weight(misfit_db: Floats, tolerance_db: float) -> Floats:
    """1 on and above a template, and falling steeply below it: obstacles only ever take power away."""
    return 1 / (1 + (np.minimum(misfit_db, 0) / tolerance_db) ** 4)


def fit_offsets(
    satellite: Ints, elevation_deg: Floats, cn0_dbhz: Floats, degree: int, known: dict[int, float]
) -> tuple[dict[int, float], float, bool]:
    """The offset of each satellite in dB, the factor on the `known` ones, and whether the fit settled.

    With the `known` offsets of another station, only a factor on them is fitted: semi-codeless tracking
    stretches differences in power, each receiver in its own way. A satellite that is attenuated throughout
    then cannot pass for a weak one.
    """
    cell = dense_labels(satellite.astype(np.int64) * 100 + (elevation_deg / CELL_DEG).astype(np.int64))
    numbers, own = np.unique(mean_by(cell, satellite.astype(float)).round().astype(int), return_inverse=True)
    level_db = quantile_by(cell.astype(np.int16), cn0_dbhz)  # short labels sort in linear time
    support = np.minimum(np.bincount(cell) / FULL_CELL_ROWS, 1) / LEVEL_SIGMA_DB**2
    shape = np.polynomial.legendre.legvander(mean_by(cell, elevation_deg) / 45 - 1, degree)

    # offsets = start + spread · unknowns, where the unknowns have a unit prior
    start_db = np.array([known.get(number, 0.0) for number in numbers.tolist()])
    spread = GAIN_SIGMA * start_db[:, None] if known else POWER_SIGMA_DB * np.eye(len(numbers))
    design = np.hstack([shape, spread[own]])
    prior = np.diag(np.repeat([1e-9, 1.0], [degree + 1, spread.shape[1]]))
    level_db -= start_db[own]

    weight, fitted_db, settled = support, np.zeros(len(own)), False
    for _ in range(MAX_ITERATIONS):
        weighted = design.T * weight
        unknowns = np.linalg.solve(weighted @ design + prior, weighted @ level_db)
        before_db, fitted_db = fitted_db, design @ unknowns
        if settled := bool(np.abs(fitted_db - before_db).max() < TOLERANCE_DB):
            break
        weight = support * clear_weight(level_db - fitted_db, 2 * LEVEL_SIGMA_DB)
    offset_db = start_db + spread @ unknowns[degree + 1 :]
    gain = 1 + GAIN_SIGMA * float(unknowns[-1]) if known else 1.0
    if not known:
        offset_db -= np.median(offset_db)
    return dict(zip(numbers.tolist(), offset_db.round(2).tolist(), strict=True)), gain, settled
