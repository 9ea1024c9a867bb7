"""What each ingredient of the site model gains, and how much of that is weighting and how much correction."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gnssweight.adjustment.fit import Solutions
from gnssweight.analysis.accuracy.accuracy import LEAST_SOLUTIONS, counted
from gnssweight.result import Result
from gnssweight.settings import Settings
from gnssweight.sitemodel.parameters import STAGE, includes
from gnssweight.study import Study

LAST_WEIGHTING = "correlation"


@dataclass(frozen=True)
class Step:
    """A scheme, or the site model up to one ingredient. Scatters are 3D, and NaN for too few solutions."""

    id: str
    label: str
    sessions_mm: float
    epochs_mm: float

    @property
    def corrects(self) -> bool:
        return self.id in STAGE.choices and not includes(LAST_WEIGHTING, self.id)


def steps(study: Study, settings: Settings) -> dict[str, Step]:
    """Equal weights and SIGMA-ε as yardsticks, then the ingredients one on top of the other."""

    def step(name: str, label: str, result: Result) -> Step:
        return Step(name, label, scatter_mm(result.solutions), scatter_mm(result.fit("epochs").solutions))

    found = []
    for scheme in ("equal", "sigma-epsilon"):
        if not study.unavailable(scheme):
            result = study.solve(scheme, settings, robust=False)
            found.append(step(scheme, result.scheme.name, result))
    for stage, label in STAGE.choices.items():
        changes: dict[str, Any] = {STAGE.name: stage}
        found.append(step(stage, label, study.solve("site-model", settings, **changes)))
    return {each.id: each for each in found}


def gains(found: dict[str, Step], span: str) -> tuple[float, float]:
    """The shares of equal weights' "sessions" or "epochs" scatter that weighting and correction remove."""
    equal, weighted, corrected = (
        getattr(found[name], f"{span}_mm") for name in ("equal", LAST_WEIGHTING, "sky-map")
    )
    return (equal - weighted) / max(equal, 1e-9), (weighted - corrected) / max(equal, 1e-9)


def scatter_mm(solutions: Solutions) -> float:
    enu_m = solutions.enu_m[counted(solutions)]
    return float(1e3 * np.sqrt(enu_m.var(axis=0, ddof=1).sum())) if len(enu_m) >= LEAST_SOLUTIONS else np.nan
