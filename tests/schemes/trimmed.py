"""The example of the developers' manual: a scheme with a parameter and a fit of its own."""

import numpy as np

from gnssweight.adjustment.fit import Fit, plain_fit
from gnssweight.core.looks import Look
from gnssweight.core.parameters import Parameter
from gnssweight.schemes.papers import COSECANT
from gnssweight.schemes.scheme import Scheme, Task

LIMIT = Parameter("trim_mm", "Trim above", "Larger residuals lose their weight.", 10.0, minimum=1, maximum=99)


def _fit(task: Task) -> Fit:
    first = plain_fit(task.sessions, task.variance_m2)
    large = 1e3 * np.abs(first.residual_m) > task.settings[LIMIT.name]
    return plain_fit(task.sessions, task.variance_m2 * np.where(large, 100, 1))


TRIMMED = Scheme(
    "trimmed", "Trimmed", COSECANT.formula, "The cosecant, without its largest residuals.", "This manual",
    (LIMIT, *COSECANT.parameters), COSECANT.function,
    look=Look("#123456", "dash", "bowtie"), then="once more without the large residuals", own_fit=_fit,
)  # fmt: skip
