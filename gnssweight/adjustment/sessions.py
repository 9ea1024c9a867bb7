"""Dividing a baseline into sessions that can each be solved."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gnssweight.adjustment.normals import Equations, dilution, invert
from gnssweight.adjustment.selection import paired
from gnssweight.core.arrays import Bools, Floats, Ints, mean_by, run_labels, run_starts
from gnssweight.core.baseline import Baseline
from gnssweight.core.errors import InputError
from gnssweight.core.gpstime import SECOND_NS
from gnssweight.core.parameters import Parameter, Values

if TYPE_CHECKING:
    from gnssweight.adjustment.zenith_delays import Delays

MAX_DILUTION = 20.0  # judged with equal weights, so that every scheme solves the same sessions
FIXED_SIGMA_M = 0.01  # of a fixed epoch, against the float ones in a mean
# A float position this uncertain rests on the code, which the phases of the adjustment cannot replace.
HELD_FROM_M = 0.05
STUB_SHARE = 0.1  # a last session shorter than this joins the one before it

SESSION = Parameter(
    "session_s", "Session length",
    "The data are cut into sessions of this length, each with its own position. 0 solves every epoch.",
    None, unit="s", minimum=0, maximum=31 * 86_400, automatic="the whole span",
)  # fmt: skip
NUISANCE_PARAMETERS = (
    Parameter(
        "zenith_interval_s", "Zenith delay interval",
        "On a long baseline, each station gets a new wet delay this often, with straight lines between.",
        3600.0, unit="s", minimum=300, maximum=86_400,
    ),
    Parameter(
        "zenith_walk_mm", "Zenith delay walk",
        "How far a zenith delay is expected to wander in an hour. A smaller value gives a smoother series.",
        10.0, unit="mm/√h", minimum=0.1, maximum=1000,
    ),
    Parameter(
        "gradients", "Estimate gradients",
        "On a long baseline, lets each station's atmosphere tilt north and east, anew every six hours.",
        True, "switch",
    ),
)  # fmt: skip


@dataclass(frozen=True)
class Sessions:
    """A baseline's rows as the equations of independent sessions."""

    rows: Ints  # of the baseline's phases; sessions with too weak a geometry are missing
    equations: Equations
    time_ns: Ints  # the start of each session
    control_enu_m: Floats
    fixed: Bools
    float_sigma_enu_m: Floats  # what the control's float ambiguities and atmosphere add to the error
    unsolved: int  # how many sessions have data but no solution
    delays: "Delays | None" = None  # the first of the nuisance parameters, on a long baseline
    groups: Ints | None = None  # of the baseline's phases, where the sessions hold whole ones

    def of_rows(self, values: NDArray[Any]) -> NDArray[Any]:
        """Those of the baseline's values per row that belong to the sessions; no copy where all do."""
        return values if len(values) == len(self.rows) else values[self.rows]


def is_epochwise(baseline: Baseline, session_s: float | None) -> bool:
    return session_s is not None and session_s <= baseline.interval_s


def split(baseline: Baseline, session_s: float | None, values: Values) -> Sessions:
    """Sessions of `session_s`, counted from the first selected epoch; None gives one for all the data.

    A session estimates its own float ambiguities and zenith delays. A single epoch cannot: it holds the
    control's delays, uses its fixed phases where they suffice, and else holds the control's float values. So
    does the one session of a float solution that rests on the code.
    """
    phases = baseline.phases
    epochwise = is_epochwise(baseline, session_s)
    starts = np.flatnonzero(run_starts(phases.group))
    sizes, epoch = np.diff(starts, append=len(phases)), phases.epoch[starts]
    start_ns = _session_starts(baseline, session_s)[epoch]  # these and `session` are per group
    session, first = run_labels(start_ns), np.flatnonzero(run_starts(start_ns))
    solvable = np.einsum("sii->s", invert(np.add.reduceat(phases.unit_normals, first))) < MAX_DILUTION**2
    if not solvable.any():
        raise InputError(
            "Too few satellites remain for a position. Lower the masks, add signals or lengthen the sessions."
        )
    groups = np.flatnonzero(solvable[session])
    equations = Equations(phases.columns, phases.group, np.repeat(session, sizes))
    keep, fixed, has_whole_groups = np.repeat(solvable[session], sizes), solvable, True
    if not phases.fixed.all():
        fixed = dilution(equations, phases.fixed) < MAX_DILUTION
        if epochwise:
            keep = paired(baseline, keep & (phases.fixed | ~fixed[equations.session]))
            has_whole_groups = keep.sum() == sizes[groups].sum()
        else:
            fixed &= mean_by(equations.session, phases.fixed.astype(float)) >= 0.5

    rows = np.flatnonzero(keep)
    if len(rows) < len(phases):
        labels = run_labels(phases.group[rows]), run_labels(equations.session[rows])
        equations = Equations(phases.columns.take(rows, axis=1), *labels)
    delays = None
    if not epochwise:
        equations, delays = _with_nuisance(equations, baseline, rows, values)
    control_enu_m, float_sigma_enu_m = _mean_control(baseline, epoch[groups], session[groups])
    float_sigma_enu_m *= ~fixed[solvable, None]
    if baseline.atmosphere_sigma_enu_m is not None:
        per_group = baseline.atmosphere_sigma_enu_m[epoch[groups]]
        atmosphere_m = np.maximum.reduceat(per_group, np.flatnonzero(run_starts(session[groups])))
        float_sigma_enu_m = np.hypot(float_sigma_enu_m, atmosphere_m)
    return Sessions(
        rows,
        equations,
        start_ns[first[solvable]],
        control_enu_m,
        fixed[solvable],
        float_sigma_enu_m,
        int((~solvable).sum()),
        delays,
        groups if has_whole_groups else None,
    )


def _session_starts(baseline: Baseline, session_s: float | None) -> Ints:
    """For each epoch, when its session starts."""
    time_ns = baseline.time_ns
    first_ns, last_ns = time_ns[baseline.phases.epoch[[0, -1]]]
    if session_s is None:
        return np.full(len(time_ns), first_ns)
    if is_epochwise(baseline, session_s):
        return time_ns
    length_ns = round(session_s * SECOND_NS)
    slack_ns = round(baseline.interval_s * SECOND_NS) // 4  # for tags that wander off the grid
    last = max(0, int(last_ns - first_ns + 4 * slack_ns - STUB_SHARE * length_ns) // length_ns)
    return first_ns + np.minimum((time_ns - first_ns + slack_ns) // length_ns, last) * length_ns


def _with_nuisance(
    equations: Equations, baseline: Baseline, rows: Ints, values: Values
) -> tuple[Equations, "Delays | None"]:
    rests_on_code = (baseline.float_sigma_enu_m**2).sum(axis=1).min() > HELD_FROM_M**2
    held = rests_on_code and not equations.session[-1]
    if not baseline.is_long and (held or baseline.phases.fixed.all() or baseline.phases.fixed[rows].all()):
        return equations, None
    from gnssweight.adjustment.nuisance import float_ambiguities  # SciPy is slow to import
    from gnssweight.adjustment.zenith_delays import baseline_ends, delays

    phases = baseline.phases.select(rows)
    nuisance = float_ambiguities(phases, equations.session)
    if phases.combination is None:
        return replace(equations, nuisance=nuisance), None
    estimated = delays(
        np.array([baseline.base.xyz_m, baseline.rover.xyz_m]),
        baseline_ends(phases.at_base, phases.at_rover),
        baseline.time_ns[phases.epoch],
        equations.session,
        baseline.interval_s,
        values,
    )
    nuisance = estimated.nuisance if held else estimated.nuisance.beside(nuisance)
    # Back to the a priori troposphere: a session must not inherit what the control learnt from all the data.
    columns = np.vstack([equations.columns[:3], equations.columns[3] + phases.combination.delay_m])
    return replace(equations, columns=columns, nuisance=nuisance), estimated


def _mean_control(baseline: Baseline, epoch: Ints, session: Ints) -> tuple[Floats, Floats]:
    """Each session's control position and float error. In a track, poor epochs hardly count."""
    first = np.flatnonzero(run_starts(epoch))
    enu_m, sigma_m = baseline.control_enu_m[epoch[first]], baseline.float_sigma_enu_m[epoch[first]]
    weight = 1 / (FIXED_SIGMA_M**2 + (sigma_m**2).sum(axis=1))
    starts = np.flatnonzero(run_starts(session[first]))
    sums = np.add.reduceat(np.hstack([enu_m, sigma_m]) * weight[:, None], starts)
    means = sums / np.add.reduceat(weight, starts)[:, None]
    return means[:, :3], means[:, 3:]
