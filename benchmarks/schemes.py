"""What each scheme does to the scatter of real data."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.sites import SITES
from gnssweight import Study

CASES = (("moflux", 600), ("rosalia", 600), ("wettzell", 600), ("tsukuba", 600))
VARIANTS: tuple[tuple[str, dict[str, Any]], ...] = (
    ("equal", {}),
    ("cosecant", {}),
    ("cotangent", {}),
    ("inverse-cosine", {}),
    ("snr", {}),
    ("sigma-epsilon", {}),
    ("sigma-epsilon", {"v_m2": 0}),
    ("sigma-delta", {}),
    ("danish", {}),
    ("minque", {}),
)


def run() -> Iterator[tuple[str, str]]:
    for site, session_s in CASES:
        study = Study.open(*SITES[site].files)
        for scheme, changes in VARIANTS:
            if not study.unavailable(scheme):
                result = study.solve(scheme, session_s=session_s, **changes)
                scatter = (
                    " / ".join(
                        f"{mm:.1f}" for mm in 1e3 * np.std(result.fit(span).solutions.enu_m, axis=0, ddof=1)
                    )
                    for span in ("epochs", "sessions")
                )
                yield f"{site}, {scheme} {changes or ''}".strip(), "; ".join(scatter) + " mm"
