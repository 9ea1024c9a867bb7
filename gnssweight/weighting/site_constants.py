"""The constants that are fitted to a site where the user leaves them open: V, C, σ₀ and α."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from gnssweight.core.arrays import Floats
from gnssweight.core.baseline import ROLES, Baseline
from gnssweight.core.memo import Memo
from gnssweight.core.parameters import Values, key_of
from gnssweight.weighting.alpha import fitted_alpha
from gnssweight.weighting.calibration import (
    MIN_ROWS,
    Noise,
    Residuals,
    SignalSample,
    calibration_rows,
    given_noise,
)
from gnssweight.weighting.combined_noise import combined_noise
from gnssweight.weighting.constants import ALPHA, NOISE, SIGMA
from gnssweight.weighting.formulas import Weighting
from gnssweight.weighting.station_templates import StationTemplates
from gnssweight.weighting.variances import delta_db, variances

UNCALIBRATED_SIGMA_MM = 3.0


@dataclass(frozen=True)
class SiteConstants:
    """From a sample of all the data, whatever the masks. A `key` holds what a scheme's formula depends on."""

    baseline: Baseline
    memo: Memo
    templates: StationTemplates

    @property
    def sample(self) -> Baseline:
        baseline = self.baseline
        return self.memo.get(
            "sample", lambda: replace(baseline, phases=baseline.phases.select(calibration_rows(baseline)))
        )

    def noise(self, settings: Values) -> dict[str, Noise]:
        """V and C of every signal, the second ones of a long baseline too."""

        def compute() -> dict[str, Noise]:
            sample = self.sample
            if sample.is_long:
                return combined_noise(sample, settings)
            parts = self.memo.get(
                "signals", lambda: [SignalSample.of(sample, i) for i in range(len(sample.signals))]
            )
            return {
                signal: part.noise(*given_noise(signal, settings), sample.same_equipment)
                for signal, part in zip(sample.signals, parts, strict=True)
            }

        return self.memo.get(("noise", key_of(settings, NOISE)), compute)

    def sigma_mm(self, settings: Values, scheme: Weighting, key: Hashable) -> tuple[float, bool]:
        """The σ₀ with which the scheme matches the control solution's residuals, and whether it settled."""

        def compute() -> tuple[float, bool]:
            if len(self.sample.phases) < MIN_ROWS:
                return UNCALIBRATED_SIGMA_MM, True
            residuals = self.memo.get("residuals", lambda: Residuals.of(self.sample.phases))
            bare = replace(self.sample, phases=replace(self.sample.phases, added_variance_m2=None))
            shape_m2 = variances(bare, scheme, {**settings, SIGMA.name: 1.0}).single_difference_m2
            (factor,), settled = residuals.fit_components(shape_m2[:, None], 0.0)
            return max(float(np.sqrt(factor)), SIGMA.minimum), settled

        return self.memo.get(("sigma", key), compute)

    def alpha(self, settings: Values, scheme: Weighting, key: Hashable) -> float:
        def compute() -> float:
            sample, noise = self.sample, self.noise(settings)
            templates = {role: self.templates.in_force(settings, role) for role in ROLES}
            deltas = {role: delta_db(sample, role, templates[role]) for role in ROLES}

            def variance_m2(alpha: float) -> Floats:
                values = {**settings, ALPHA.name: alpha}
                return variances(sample, scheme, values, noise, deltas, templates).single_difference_m2

            return fitted_alpha(sample.phases, variance_m2)

        return self.memo.get(("alpha", key), compute)
