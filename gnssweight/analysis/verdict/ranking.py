"""Which scheme did best, judged by the positions alone: never by its own residuals or formal errors."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import reduce
from typing import Any, Literal

import numpy as np

from gnssweight.analysis.verdict.significance import chance_of_lead, deciding_row
from gnssweight.core.arrays import Floats, Ints
from gnssweight.core.baseline import Baseline
from gnssweight.core.errors import InputError
from gnssweight.core.gpstime import to_iso
from gnssweight.core.parameters import entries
from gnssweight.core.table import Column, Table
from gnssweight.metrics.tracks import moves
from gnssweight.result import Result
from gnssweight.schemes.catalogue import SCHEMES
from gnssweight.settings import Settings
from gnssweight.study import Study

Results = Mapping[str, Result] | Iterable[Result]
Basis = Literal["sessions", "epochs", "cross-track"]

YARDSTICK = "equal"
LEAST_SESSIONS = 10  # the scatter of fewer is too uncertain to rank by
LEAST_EPOCHS = 3
OFF_LINE_MM = 100.0  # weights move a position by less: a larger deviation is the path itself
SIGNIFICANCE = 0.05
LEAST_GAIN = 0.01  # a smaller one may be real, but is no reason to choose a scheme
MOVED = "Choose kinematic mode"  # in the warnings about a static rover that did not rest


@dataclass(frozen=True)
class Verdict:
    """Which scheme did best on these data, and whether that is more than chance."""

    sentence: str
    detail: str  # what was measured, and which schemes are as good as the best
    best: str | None  # None where the positions cannot rank the schemes
    within_noise: bool
    gain: float  # the share by which the best scheme's score is below that of equal weights
    basis: Basis
    count: int  # of the positions judged
    score_mm: Mapping[str, float]  # by scheme, equal weights always among them
    tied: tuple[str, ...] = ()  # schemes that cannot be told from the best

    def __str__(self) -> str:
        return f"{self.sentence} {self.detail}".strip()

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def usable_schemes(study: Study, schemes: str | Sequence[str]) -> tuple[str, ...]:
    """Those that can run on the study's data; an error if none can."""
    reasons = {scheme: study.unavailable(scheme) for scheme in entries(schemes)}
    if all(reasons.values()):
        raise InputError(next(iter(reasons.values()), "Choose at least one scheme."))
    return tuple(scheme for scheme, reason in reasons.items() if not reason)


def verdict(results: Results) -> Verdict:
    """Rank the results of one study by their unweighted 3D scatter; a moving rover's by cross-track rms."""
    schemes = _by_scheme(results)
    first = next(iter(schemes.values()))
    schemes = {YARDSTICK: Result(first.pipeline, SCHEMES[YARDSTICK], first.settings)} | schemes
    basis = _basis(first)
    errors_m, time_ns, fixed = _errors_m(list(schemes.values()), basis)
    count = errors_m.shape[1]
    if count < LEAST_EPOCHS:
        sentence = "There are too few positions to tell which scheme is best."
        return Verdict(
            sentence, "Widen the time window, or lower the masks.", None, True, 0.0, basis, count, {}
        )

    freedom = count if basis == "cross-track" else count - 1
    scores = 1e3 * np.sqrt((errors_m**2).sum(axis=(1, 2)) / freedom)
    by_scheme = dict(zip(schemes, scores.tolist(), strict=True))
    if moved_in_static_mode(first.pipeline.baseline):
        sentence = "The schemes cannot be ranked here: the rover moved, but is solved as if at rest."
        detail = "The scatter is its movement, not the effect of the weights. Kinematic mode follows it."
        return Verdict(sentence, detail, None, True, 0.0, basis, count, by_scheme)
    if basis == "cross-track" and scores.min() > OFF_LINE_MM:
        return Verdict(*off_line(scores.min(), first.settings), None, True, 0.0, basis, count, by_scheme)
    ids, names = list(schemes), [result.scheme.name for result in schemes.values()]
    # MINQUE's matrices are fitted to the very epochs that would judge them.
    unranked = [name for name in ids if basis != "sessions" and SCHEMES[name].in_sample]
    ranking = [i for i in np.argsort(scores.round(6), kind="stable").tolist() if ids[i] not in unranked]
    leader = ranking[0]
    rival = 0 if leader else ranking[:2][-1]
    alike = (chance_of_lead(errors_m, leader) > SIGNIFICANCE) | (scores[leader] >= (1 - LEAST_GAIN) * scores)
    tied = [index for index in ranking[1:] if alike[index]]
    detail = f"Judged on {count:,} {_positions(first, basis, fixed)}, each counted equally."
    detail += _too_few_sessions(first, basis)
    if others := [names[index] for index in tied if index != rival]:
        detail += (
            f" {_listed(others)} cannot be told apart from {names[leader] if leader else 'equal weights'}."
        )
    if unranked:
        fitted = _listed([SCHEMES[name].name for name in unranked])
        detail += f" Not ranked, because the weights were fitted to these very epochs: {fitted}."
    row = deciding_row(errors_m[leader], errors_m[rival]) if leader and alike[rival] else None
    around = "" if row is None else to_iso(time_ns[row])[11:16]
    return Verdict(
        _sentence(names, scores, leader, rival, bool(alike[rival]), basis, around),
        detail,
        ids[leader],
        bool(alike[rival]),
        float(1 - scores[leader] / scores[0]) if leader else 0.0,
        basis,
        count,
        by_scheme,
        tuple(ids[index] for index in tied),
    )


def moved_in_static_mode(baseline: Baseline) -> bool:
    return baseline.mode == "static" and any(MOVED in text for text in baseline.warnings)


def off_line(rms_mm: float, settings: Settings) -> tuple[str, str]:
    """Why a rover that strays from its line ranks no scheme, and what to do."""
    line = "the reference track" if settings["track"] else "a straight line"
    return (
        f"The schemes cannot be ranked here: the rover strays {rms_mm / 1e3:.3g} m (rms) from {line}, "
        "far more than any weights move it.",
        "Give the track that it really followed, or narrow the time window to a straight stretch.",
    )


def comparison_table(results: Results, judged: Verdict | None = None) -> Table:
    """A row per scheme. Rows also hold "scheme" (its id) and "best"."""
    schemes = _by_scheme(results)
    judged = judged or verdict(schemes)
    rows = tuple(_row(result, judged) for result in schemes.values())
    score = "Cross-track rms" if judged.basis == "cross-track" else "3D scatter"
    decimals = _decimals(min(judged.score_mm.values(), default=np.inf))
    columns = [
        Column("name", "Scheme"),
        Column("score_mm", score, "mm", decimals, help=judged.detail),
        Column("change_percent", "Against equal", "%", 0, True, "Negative is better than equal weights."),
    ]
    if judged.basis == "cross-track":
        columns.append(Column("peak_mm", "Peak", "mm", 1, help="The largest deviation of a fixed epoch."))
        meaning = "How far the epochs lie from those of equal weights: 3D rms."
        columns.append(Column("shift_mm", "Shift from equal", "mm", decimals, help=meaning))
        return Table("Comparison", tuple(columns), rows)
    meaning = f"Standard deviation of the {judged.basis}, each counted equally."
    columns += [Column(f"scatter_{axis}_mm", f"σ {axis}", "mm", decimals, help=meaning) for axis in _AXES]
    meaning = "Marker to marker, from all the data."
    columns += [Column(f"{axis}_m", axis.capitalize(), "m", 4, help=meaning) for axis in _AXES]
    return Table("Comparison", tuple(columns), rows)


_AXES = ("east", "north", "up")


def _decimals(least_mm: float) -> int:
    return 1 if least_mm >= 2 else 2


def _row(result: Result, judged: Verdict) -> dict[str, Any]:
    scheme = result.scheme
    score_mm, equal_mm = judged.score_mm.get(scheme.id), judged.score_mm.get(YARDSTICK)
    compared = judged.best and scheme.id != YARDSTICK
    row: dict[str, Any] = {
        "scheme": scheme.id,
        "name": scheme.name,
        "best": scheme.id == judged.best,
        "score_mm": score_mm,
        "change_percent": 100 * (score_mm / equal_mm - 1) if compared and score_mm and equal_mm else None,
    }
    if judged.basis == "cross-track":
        equal = Result(result.pipeline, SCHEMES[YARDSTICK], result.settings)
        shift_m = result.solutions.enu_m - equal.solutions.enu_m
        shift_mm = 1e3 * float(np.sqrt((shift_m**2).sum(axis=1).mean()))
        return row | {"peak_mm": 1e3 * result.cross_track.peak_m, "shift_mm": shift_mm}
    errors_m = _errors_m([result], judged.basis)[0][0]
    scatter_mm = (1e3 * errors_m.std(axis=0, ddof=1)).tolist() if len(errors_m) > 1 else [None] * 3
    row |= {f"scatter_{axis}_mm": value for axis, value in zip(_AXES, scatter_mm, strict=True)}
    return row | {f"{axis}_m": value for axis, value in zip(_AXES, result.enu_m.tolist(), strict=True)}


def _by_scheme(results: Results) -> dict[str, Result]:
    schemes = {r.scheme.id: r for r in (results.values() if isinstance(results, Mapping) else results)}
    if not schemes:
        raise InputError("There is nothing to compare. Choose at least one scheme.")
    if len({id(result.pipeline) for result in schemes.values()}) > 1:
        raise InputError("These results come from different studies. Compare the schemes of one study.")
    return schemes


def _basis(result: Result) -> Basis:
    if result.pipeline.memo.get("moves", lambda: moves(result.pipeline.baseline)):
        return "cross-track"
    if not _has_sessions(result):
        return "epochs"
    # Single epochs hold the float ambiguities, which a long baseline's sessions estimate anew.
    least = LEAST_SESSIONS if result.fixed_fraction else LEAST_EPOCHS
    return "sessions" if len(result.solutions) >= least else "epochs"


def _has_sessions(result: Result) -> bool:
    baseline, session_s = result.pipeline.baseline, result.settings["session_s"]
    return baseline.mode == "static" and session_s is not None and session_s > baseline.interval_s


def _too_few_sessions(result: Result, basis: Basis) -> str:
    if basis != "epochs" or not _has_sessions(result):
        return ""
    count = len(result.solutions)
    return f" {count} {'session is' if count == 1 else 'sessions are'} too few to judge."


def _errors_m(results: Sequence[Result], basis: Basis) -> tuple[Floats, Ints, bool]:
    """(results, positions, axes) at the times that all have; those times; whether only fixed ones count.

    A float position scatters with its ambiguities, so it counts only where most are float.
    """
    series: list[tuple[Any, Floats]]
    if basis == "cross-track":
        series = [(track, track.across_m[:, None]) for track in (result.cross_track for result in results)]
    else:
        series = [(found, found.enu_m) for found in (result.fit(basis).solutions for result in results)]
    first = series[0][0]
    only_fixed = bool(first.fixed.any() if basis == "cross-track" else first.fixed.mean() >= 0.5)
    common_ns = reduce(
        lambda kept, other: kept if np.array_equal(kept, other) else np.intersect1d(kept, other, True),
        [found.time_ns[found.fixed] if only_fixed else found.time_ns for found, _ in series],
    )
    errors_m = np.array([values[np.searchsorted(found.time_ns, common_ns)] for found, values in series])
    if basis != "cross-track" and len(common_ns):
        errors_m -= errors_m.mean(axis=1, keepdims=True)
    return errors_m, common_ns, only_fixed and not first.fixed.all()


def _positions(result: Result, basis: Basis, only_fixed: bool) -> str:
    kind = "fixed " if only_fixed else ""
    if basis == "sessions":
        return f"{kind}sessions of {result.settings['session_s'] / 60:.3g} min"
    if basis == "epochs":
        return f"{kind}single epochs"
    line = "the reference track" if result.settings["track"] else "a fitted straight line"
    return f"{kind}epochs beside {line}"


def _sentence(
    names: Sequence[str], scores: Floats, leader: int, rival: int, alike: bool, basis: Basis, around: str
) -> str:
    measure = "cross-track rms" if basis == "cross-track" else "3D scatter"
    best, other = (f"{scores[index]:.{_decimals(scores[leader])}f}" for index in (leader, rival))
    if leader == rival:
        return f"Equal weights give a {measure} of {best} mm. Add a scheme to compare them with."
    if not leader:
        noise = ", a difference within the noise" if alike else ""
        against = f"against {other} mm with {names[rival]}{noise}"
        return f"No scheme beats equal weights here: {measure} {best} mm, {against}."
    percent = 100 * (1 - scores[leader] / scores[rival])
    gain = f"{percent:.0f} %" if percent >= 1 else "under 1 %"
    lead = f"{gain} less {measure} than equal weights ({best} against {other} mm)"
    if around:
        return (
            f"{names[leader]} has {lead}, gained mostly in one stretch around {around}. "
            "Over the whole span the difference is within the noise."
        )
    if alike:
        return f"No clear winner here: {names[leader]} has {lead}, which is within the noise."
    return f"{names[leader]} did best here: {lead}."


def _listed(names: Sequence[str]) -> str:
    if len(names) > 4:
        return f"{', '.join(names[:3])} and {len(names) - 3} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
