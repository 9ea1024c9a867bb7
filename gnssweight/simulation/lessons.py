"""Five guided lessons on simulated sites, where the true error of every position is known."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from gnssweight.core.arrays import Floats
from gnssweight.result import Result
from gnssweight.simulation.simulator import Simulation
from gnssweight.study import Study

SESSIONS_S = (60, 300, 600, 1200, 1800, 3600)


@dataclass(frozen=True)
class Trial:
    """One scheme with some settings on a simulated site, measured against the truth."""

    simulation: Simulation
    study: Study
    scheme: str
    values: Mapping[str, Any]

    def changed(self, **values: Any) -> Self:
        return replace(self, values={**self.values, **values})

    @cached_property
    def result(self) -> Result:
        return self.study.solve(self.scheme, **{"session_s": 0} | dict(self.values))

    @cached_property
    def error_mm(self) -> Floats:
        """Each solution's distance from the truth."""
        solutions = self.result.solutions
        return 1e3 * np.linalg.norm(solutions.enu_m - self.simulation.true_enu_m(solutions.time_ns), axis=1)

    @property
    def rms_mm(self) -> float:
        return float(np.sqrt(np.mean(self.error_mm**2)))

    @property
    def peak_mm(self) -> float:
        return float(self.error_mm.max())

    @property
    def formal_mm(self) -> float:
        """The RMS error that the adjustment claims."""
        return 1e3 * float(np.sqrt((self.result.solutions.sigma_enu_m**2).sum(axis=1).mean()))

    @property
    def worst_sigmas(self) -> float:
        """The largest residual of a disturbed satellite, over the σ that the scheme gives it."""
        found = self.result.double_differences("epochs")
        rows = np.isin(found.satellite, [event.satellite for event in self.simulation.events])
        return float(np.abs(found.residual_m / found.sigma_m)[rows].max(initial=0))


@dataclass(frozen=True)
class Lesson:
    """`finding` is formatted with the trials `now` and `start`."""

    id: str
    title: str
    scenario: str
    story: str
    task: str
    schemes: tuple[str, ...]  # the lesson starts with the first
    start: Mapping[str, float]  # the settings at hand, and where they start
    is_met: Callable[[Trial], bool]
    finding: str
    satellite: str = ""  # the one to watch


def _is_shortest_under_2_mm(trial: Trial) -> bool:
    good = (length for length in SESSIONS_S if trial.changed(session_s=length).rms_mm < 2)
    return bool(trial.values["session_s"] == next(good, None))


LESSONS = (
    Lesson(
        "noise",
        "Noise and SIGMA-ε",
        "open-sky",
        "Under an open sky the only error is noise. A low satellite arrives weaker, so its phase is noisier, "
        "yet it is the one that pins down the height. A mask throws it away. SIGMA-ε keeps it, with a "
        "variance that follows its measured C/N0.",
        "Bring the true error under 2 mm RMS. Try the mask with equal weights first, then with SIGMA-ε.",
        ("equal", "sigma-epsilon"),
        {"elevation_mask_deg": 20.0},
        lambda trial: trial.rms_mm < 2,
        "From {start.rms_mm:.1f} to {now.rms_mm:.1f} mm. With equal weights the noise of the lowest "
        "satellites cancels what their geometry gains. Weighted by C/N0, every satellite helps.",
        "G19",
    ),
    Lesson(
        "diffraction",
        "Diffraction and SIGMA-Δ",
        "trolley",
        "A trolley rolls along a straight track and passes a bush. For some seconds G18 arrives only by "
        "bending over it: weaker, and late by centimetres. Δ is the C/N0 that is missing against the "
        "template, and SIGMA-Δ counts that loss α more times. At α = 0 it is SIGMA-ε.",
        "Switch to SIGMA-Δ to remove the spike. Then raise α until no residual of G18 is over 4 times its σ.",
        ("equal", "sigma-delta"),
        {"alpha": 0.0},
        lambda trial: trial.scheme == "sigma-delta" and trial.worst_sigmas < 4,
        "The peak error fell from {start.peak_mm:.0f} to {now.peak_mm:.0f} mm. The low C/N0 alone does most "
        "of that, but only with α does σ admit how wrong the phase is: a bias, far larger than its noise.",
        "G18",
    ),
    Lesson(
        "gain",
        "Obstacle gain and the Danish method",
        "obstacle-gain",
        "G13 is behind a roof for 25 minutes. The shape of the roof gives it back its strength, so C/N0 "
        "looks sound while the phase is up to 10 cm off. The Danish method reads the residuals instead: a "
        "phase whose normalised residual passes the threshold c loses weight, and the adjustment runs again.",
        "Bring the peak error under 10 mm. See how far α gets you, then try the Danish method and its "
        "threshold.",
        ("sigma-delta", "danish"),
        {"alpha": 2.0, "threshold": 10.0},
        lambda trial: trial.peak_mm < 10,
        "From {start.peak_mm:.0f} to {now.peak_mm:.0f} mm. No α helps where Δ is near zero. The Danish "
        "method needs no C/N0, but it does need enough sound satellites to outvote the bad one.",
        "G13",
    ),
    Lesson(
        "multipath",
        "Where multipath defeats SIGMA-Δ",
        "multipath",
        "A facade adds an echo to several satellites. As the echo's path changes, C/N0 and the phase error "
        "both oscillate, a quarter of a period apart: the phase is worst just when C/N0 crosses the "
        "template. Compare the two lower panels.",
        "Try to weight the error away. Raise α to 4 or more, and watch the peak error.",
        ("sigma-delta", "danish"),
        {"alpha": 0.0},
        lambda trial: trial.scheme == "sigma-delta" and trial.values["alpha"] >= 4,
        "The peak was {start.peak_mm:.0f} mm and is {now.peak_mm:.0f} mm. SIGMA-Δ lowers the weight at the "
        "wrong moments. What helps is to average over several periods, or to move the antenna.",
        "G13",
    ),
    Lesson(
        "sessions",
        "Session length and repeatability",
        "long-day",
        "Twelve hours in a yard are cut into sessions, each with its own position. Noise would average out "
        "with the root of the time, and the formal error assumes so. Multipath and diffraction last for "
        "minutes and average out more slowly. Without a truth, the scatter of the sessions is the honest "
        "measure.",
        "Find the shortest session whose true error is under 2 mm RMS.",
        ("equal", "sigma-epsilon"),
        {"session_s": 60},
        _is_shortest_under_2_mm,
        "Sessions of this length are good to {now.rms_mm:.1f} mm, while the adjustment claims "
        "{now.formal_mm:.1f} mm. Plan an occupation by the repeatability, which follows the true error, and "
        "not by the formal error.",
    ),
)
