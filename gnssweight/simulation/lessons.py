"""Guided lessons on simulated sites, where the true error of every position is known."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from gnssweight.core.arrays import Floats
from gnssweight.result import Result
from gnssweight.simulation.simulator import Simulation
from gnssweight.study import Study

ALPHAS = (0, 1, 2, 3, 4, 5, 6)  # that a finding tries: the whole slider
SESSIONS_S = (60, 300, 600, 1200, 1800, 3600)


@dataclass(frozen=True)
class Trial:
    """One scheme with some settings on a simulated site, measured against the truth."""

    simulation: Simulation
    study: Study
    scheme: str
    values: Mapping[str, Any]

    def changed(self, scheme: str = "", **values: Any) -> Self:
        return replace(self, scheme=scheme or self.scheme, values={**self.values, **values})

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
    """Every number in a `finding` is measured, on the trial that meets the task and on that at the start."""

    id: str
    title: str
    scenario: str
    story: str
    task: str
    schemes: tuple[str, ...]  # the lesson starts with the first
    start: Mapping[str, float]  # the settings at hand, and where they start
    is_met: Callable[[Trial], bool]
    finding: Callable[[Trial, Trial], str]
    satellite: str = ""  # the one to watch
    shows_delta: bool = True
    sessions_s: tuple[int, ...] = ()  # the lengths on offer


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
        lambda now, start: (
            f"From {start.rms_mm:.1f} to {now.rms_mm:.1f} mm. Equal weights reach "
            f"{now.changed('equal').rms_mm:.1f} mm with this mask: the noise of the lowest satellites "
            "cancels what their geometry gains. Weighted by C/N0, every satellite helps."
        ),
        "G19",
        shows_delta=False,
    ),
    Lesson(
        "diffraction",
        "Diffraction and Δ",
        "trolley",
        "A trolley rolls along a straight track and passes a bush. For some seconds G18 arrives only by "
        "bending over it: weaker, and late by centimetres. Δ is the C/N0 that is missing against the "
        "template, and SIGMA-Δ counts that loss α more times. At α = 0 it is SIGMA-ε.",
        "Switch to SIGMA-Δ to remove the spike. Then raise α until no residual of G18 is over 4 times its σ.",
        ("equal", "sigma-delta"),
        {"alpha": 0.0},
        lambda trial: trial.scheme == "sigma-delta" and trial.worst_sigmas < 4,
        lambda now, start: (
            f"The peak error fell from {start.peak_mm:.0f} to {now.peak_mm:.0f} mm. Here the low C/N0 alone "
            f"does that ({now.changed(alpha=0).peak_mm:.0f} mm at α = 0). But only with α does σ admit how "
            f"wrong the phase is: the largest residual went from {now.changed(alpha=0).worst_sigmas:.1f} σ "
            f"to {now.worst_sigmas:.1f} σ."
        ),
        "G18",
    ),
    Lesson(
        "street",
        "Where SIGMA-Δ beats SIGMA-ε",
        "street",
        "Between buildings, one satellite after another sinks behind a roof. At first it is no weaker than a "
        "sound satellite near the horizon, so SIGMA-ε trusts it as much, although it is centimetres late. "
        "Δ tells the two apart: it is near zero for a low satellite, and large for a shaded one.",
        "Bring the true error under 5 mm RMS. Switch to SIGMA-Δ, and raise α.",
        ("sigma-epsilon", "sigma-delta"),
        {"alpha": 0.0},
        lambda trial: trial.rms_mm < 5,
        lambda now, start: (
            f"From {start.rms_mm:.1f} mm with SIGMA-ε to {now.rms_mm:.1f} mm. More is not better: α = 6 "
            f"gives {now.changed(alpha=6).rms_mm:.1f} mm, because it all but drops every satellite that is "
            "a little weak."
        ),
        "G13",
    ),
    Lesson(
        "gain",
        "Obstacle gain and the Danish method",
        "obstacle-gain",
        "G13 is behind a roof for 25 minutes. The shape of the roof gives back much of its strength, so Δ is "
        "small while the phase is up to 10 cm off. The Danish method reads the residuals instead: a "
        "phase whose normalised residual passes the threshold c loses weight, and the adjustment runs again.",
        "Bring the peak error under 10 mm. See how far α gets you, then try the Danish method and its "
        "threshold.",
        ("sigma-delta", "danish"),
        {"alpha": 2.0, "threshold": 10.0},
        lambda trial: trial.peak_mm < 10,
        lambda now, start: (
            f"From {start.peak_mm:.0f} to {now.peak_mm:.0f} mm. The best α leaves "
            f"{min(start.changed(alpha=alpha).peak_mm for alpha in ALPHAS):.0f} mm, since α can do little "
            "where Δ is small. The Danish method needs no C/N0, only enough sound satellites to outvote "
            "the bad one."
        ),
        "G13",
    ),
    Lesson(
        "multipath",
        "Where multipath defeats SIGMA-Δ",
        "multipath",
        "A facade adds an echo to several satellites. As the echo's path changes, C/N0 and the phase error "
        "both oscillate, a quarter of a period apart: the phase is worst just when Δ is zero. "
        "Compare the two lower panels.",
        "Bring the true error under 2 mm RMS. See how far α gets you, then lengthen the sessions.",
        ("sigma-delta", "danish"),
        {"alpha": 0.0, "session_s": 0},
        lambda trial: trial.rms_mm < 2,
        lambda now, start: (
            f"The best α only takes single epochs from {start.rms_mm:.1f} to "
            f"{min(start.changed(alpha=alpha).rms_mm for alpha in ALPHAS):.1f} mm: the weight falls at the "
            f"wrong moments. Averaging over {now.values['session_s'] / 60:.0f} min, which is more than a "
            f"period, gives {now.rms_mm:.1f} mm."
        ),
        "G13",
        sessions_s=(0, 300, 600),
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
        lambda now, _: (
            f"Sessions of this length are good to {now.rms_mm:.1f} mm, while the adjustment claims "
            f"{now.formal_mm:.1f} mm. Plan an occupation by the repeatability, which follows the true error, "
            "and not by the formal error."
        ),
        sessions_s=SESSIONS_S,
    ),
)
