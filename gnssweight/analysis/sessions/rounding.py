"""Would short sessions find their own integers by rounding? (Collins & Langley 1999, Table 5)"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gnssweight.adjustment.nuisance import full_design, reduced_normals, solve_symmetric
from gnssweight.adjustment.sessions import Sessions, split
from gnssweight.core.arrays import Floats, Ints, argmax_by_run, run_labels
from gnssweight.core.baseline import Baseline, Phases
from gnssweight.core.parameters import Values

DATUM_SIGMA_M = 10.0  # settles the one ambiguity per clock that differences cannot see


@dataclass(frozen=True)
class Rounding:
    """The outcome under one a priori constraint."""

    wrong: Ints  # per session: how many double-difference ambiguities round to another integer
    ambiguities: int


def float_sessions(baseline: Baseline, session_s: float, values: Values) -> tuple[Sessions, Ints]:
    """Sessions of the fixed phases with their integers set free again, and their rows in the baseline."""
    known = np.flatnonzero(baseline.phases.fixed)
    phases = replace(baseline.phases.select(known), fixed=np.zeros(len(known), dtype=bool))
    sessions = split(replace(baseline, phases=phases), session_s, values)
    return sessions, known[sessions.rows]


def round_ambiguities(
    sessions: Sessions, phases: Phases, variance_m2: Floats, constraints_m: Sequence[float]
) -> list[Rounding]:
    """Hold each coordinate to the control solution with each σ, and round the float ambiguities.

    `phases` and `variance_m2` follow the sessions' rows. The misclosures are already less their integers, so
    a right ambiguity rounds to zero. The variances must be to scale: they compete with the constraint.
    """
    equations, weight = sessions.equations, 1 / variance_m2
    nuisance = equations.nuisance
    assert nuisance is not None
    normal, right = reduced_normals(equations, full_design(equations), weight)
    positions, count = 3 * len(sessions.time_ns), len(nuisance.session)

    row = np.zeros(count, dtype=np.int64)  # one row of each ambiguity
    row[nuisance.design.indices] = np.arange(len(phases))
    order = np.lexsort((phases.clock[row], nuisance.session))
    family = run_labels(nuisance.session[order], phases.clock[row][order])
    # The reference is the longest arc and, among those, the highest: the same for every scheme.
    rank = np.bincount(nuisance.design.indices) + phases.at_rover.elevation_rad[row] / np.pi
    reference = np.empty(count, dtype=np.int64)
    reference[order] = order[argmax_by_run(family, rank[order])][family]

    outcomes = []
    for constraint_m in constraints_m:
        prior = sparse.diags_array(np.repeat([constraint_m**-2.0, DATUM_SIGMA_M**-2.0], [positions, count]))
        ambiguity_m = solve_symmetric(normal + prior, right)[positions:]
        wrong = np.abs(ambiguity_m - ambiguity_m[reference]) > phases.wavelength_m[row] / 2
        per_session = np.bincount(nuisance.session[wrong], minlength=len(sessions.time_ns))
        outcomes.append(Rounding(per_session, count - int(family[-1]) - 1))
    return outcomes
