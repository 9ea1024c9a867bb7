"""The one entry that the dashboard, the command line and notebooks share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

from gnssweight.core.baseline import Baseline, Mode, Role
from gnssweight.core.errors import InputError
from gnssweight.core.memo import size_bytes
from gnssweight.core.progress import Progress, part_of, silent
from gnssweight.formats.reading import Source
from gnssweight.pipeline import CACHE_BYTES, NO_SITE_MODEL_WHEN_LONG, Pipeline
from gnssweight.preparation.inputs import Sources, listed, read_inputs
from gnssweight.preparation.prepare import prepare
from gnssweight.preparation.setup import Model, Setup
from gnssweight.result import Result
from gnssweight.settings import Settings
from gnssweight.weighting.schemes import scheme_named
from gnssweight.weighting.template import Template

if TYPE_CHECKING:
    from gnssweight.sitemodel.model import SiteModel

DEFAULT_SCHEMES = ("equal", "cosecant", "sigma-epsilon", "sigma-delta", "danish")
SESSION_LENGTHS_S = (3600, 1800, 600, 300, 120, 60, 30, 10)


class Study:
    """A base and a rover, prepared once and weighted many times."""

    def __init__(
        self,
        baseline: Baseline,
        cache_bytes: int | None = None,
        sources: Sequence[tuple[str, Source]] = (),
        setup: Setup | None = None,
    ) -> None:
        """Use `Study.open`."""
        self.baseline = baseline
        self.sources = tuple(sources)  # by role, for the checksums in a report
        self.setup = setup
        # Room for the selected rows and their equations, however large, or each scheme would redo them.
        self.pipeline = Pipeline(baseline, cache_bytes or max(CACHE_BYTES, 6 * size_bytes(baseline)))

    @classmethod
    def open(
        cls,
        base: Sources,
        rover: Sources,
        orbits: Sources,
        *,
        products: Sources = (),
        signals: str | Sequence[str] | None = None,
        mode: Mode = "static",
        base_xyz_m: Sequence[float] | None = None,
        model: Model = "auto",
        progress: Progress = silent,
    ) -> Self:
        """Read the files, and find the cycle slips and the ambiguities.

        base, rover: RINEX observations, as a path, a georinex dataset, or a list of them.
        orbits: broadcast navigation or SP3 files.
        products: ANTEX, BLQ, ERP and met files, known by their content.
        signals: such as "G1,E1"; by default all that the receivers share.
        mode: "kinematic" for a rover that moves.
        base_xyz_m: the base's marker; by default from its header, else from its code.
        model: "short" or "long" baseline; by default chosen from the length.
        progress: called with the share done and the step's name.
        """
        setup = Setup.checked(signals, mode, base_xyz_m, model)
        base, rover, orbits, products = map(listed, (base, rover, orbits, products))
        inputs = read_inputs(base, rover, orbits, products, part_of(progress, 0, 0.3))
        given = {"base": base, "rover": rover, "orbits": orbits, "products": products}
        sources = [(role, source) for role, some in given.items() for source in some]
        return cls(prepare(inputs, setup, part_of(progress, 0.3, 1)), sources=sources, setup=setup)

    def solve(
        self, scheme: str = "sigma-epsilon", settings: Settings | None = None, **changes: Any
    ) -> Result:
        """Adjust with one scheme. Keywords change single settings: `solve("sigma-delta", alpha=1.5)`."""
        if reason := self.unavailable(scheme):
            raise InputError(reason)
        settings = (settings or Settings()).replace(**changes)
        self.pipeline.selection(settings)  # masks that leave nothing are an error here, not later
        return Result(self.pipeline, scheme_named(scheme), settings)

    def template(self, role: Role = "rover", settings: Settings | None = None, **changes: Any) -> Template:
        """The C/N0 template in force at the "base" or the "rover"."""
        return self.pipeline.template((settings or Settings()).replace(**changes), role)

    def site_model(self, settings: Settings | None = None, **changes: Any) -> "SiteModel":
        """Learned from all these data, for later ones: `solve("site-model", site_model=...)`."""
        return self.pipeline.site_model((settings or Settings()).replace(**changes))

    def unavailable(self, scheme: str) -> str | None:
        """Why a scheme cannot run on these data; None if it can."""
        definition = scheme_named(scheme)
        if definition.needs_cn0 and (lacking := self.pipeline.stations_without_cn0()):
            return (
                f"{definition.name} needs C/N0, and the {' and the '.join(lacking)} recorded none. Convert "
                "the raw data again with signal strengths (S observables), or use an elevation scheme."
            )
        if definition.refinement in ("minque", "sminque") and self.baseline.mode == "kinematic":
            return (
                f"{definition.name} needs a rover at rest: a position per epoch hides part of the covariance "
                "matrix. Choose static mode, or another scheme."
            )
        if definition.refinement == "site-model" and self.baseline.is_long:
            return NO_SITE_MODEL_WHEN_LONG
        return None

    @property
    def warnings(self) -> tuple[str, ...]:
        """What reading and preparation noticed."""
        return self.baseline.warnings

    # What follows serves the dashboard, and is no part of the public API.

    @property
    def moves(self) -> bool:
        return self.pipeline.moves

    @property
    def duration_s(self) -> float:
        return float(self.baseline.time_ns[-1] - self.baseline.time_ns[0]) / 1e9 + self.baseline.interval_s

    @property
    def suggested_session_s(self) -> float:
        """Ten minutes as in Collins & Langley (1999), less for short data, an hour on long baselines."""
        longest_s = 3600 if self.baseline.length_m > 20e3 else 600
        fitting = (s for s in SESSION_LENGTHS_S if s <= min(longest_s, self.duration_s / 5.9))
        return float(next(fitting, 0))
