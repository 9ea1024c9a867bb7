"""How often short excerpts of real data are fixed, and how often wrongly, judged by the whole span."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.sites import SITES, excerpt
from gnssweight.core.baseline import Mode
from gnssweight.preparation.prepare import prepare
from gnssweight.preparation.setup import Inputs, Setup

CASES = (
    ("wettzell", "G1", 5),
    ("tsukuba", "G1", 15),
    ("moflux", "G1,E1", 10),
    ("moflux", "G1,E1", 30),
    ("moflux", "G1", 30),
    ("rosalia", None, 10),
    ("rosalia", "G1,E1", 10),
    ("rosalia", "C2", 45),
)
MOST_EXCERPTS = 48
WRONG_M = {"static": 0.1, "kinematic": 0.25}  # a right fix under canopy leaves single epochs 0.2 m off


def run() -> Iterator[tuple[str, str]]:
    for site, signals, minutes in CASES:
        inputs = SITES[site].read()
        truth_m = prepare(inputs, Setup()).control_enu_m[0]
        figures = (_count(inputs, signals, mode, minutes, truth_m) for mode in ("static", "kinematic"))
        yield f"{site}, {signals or 'all signals'}, {minutes} min", "; ".join(figures)


def _count(inputs: Inputs, signals: str | None, mode: Mode, minutes: int, truth_m: np.ndarray) -> str:
    length_ns, time_ns = minutes * 60 * 10**9, inputs.rover.time_ns
    starts_ns = np.arange(time_ns[0] - 10**8, time_ns[-1] - length_ns // 2, length_ns)
    total = fixed = wrong = 0
    for start_ns in starts_ns[:: (len(starts_ns) - 1) // MOST_EXCERPTS + 1]:
        base, rover = (
            excerpt(station, start_ns, start_ns + length_ns) for station in (inputs.base, inputs.rover)
        )
        baseline = prepare(replace(inputs, base=base, rover=rover), Setup.checked(signals, mode))
        counted = slice(1 if mode == "static" else None)
        is_fixed = baseline.float_sigma_enu_m[counted].sum(axis=1) == 0
        error_m = np.linalg.norm(baseline.control_enu_m[counted] - truth_m, axis=1)
        total, fixed = total + len(is_fixed), fixed + int(is_fixed.sum())
        assert not any("shifted" in text or "moves" in text for text in baseline.warnings), "it stood still"
        wrong += int((is_fixed & (error_m > WRONG_M[mode])).sum())
    return f"{mode}: {fixed} of {total} {'excerpts' if mode == 'static' else 'epochs'} fixed, {wrong} wrong"
