"""The real short baselines, which are not part of the project: GNSSWEIGHT_DATA names their folder."""

import os
from dataclasses import dataclass
from pathlib import Path

from gnssweight.preparation.inputs import read_inputs
from gnssweight.preparation.setup import Inputs

DATA = Path(os.environ.get("GNSSWEIGHT_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")


@dataclass(frozen=True)
class RealSite:
    folder: str
    patterns: tuple[str, str, str]  # base, rover, orbits

    @property
    def files(self) -> tuple[Path, Path, Path]:
        base, rover, orbits = (next((DATA / self.folder).glob(pattern)) for pattern in self.patterns)
        return base, rover, orbits

    def read(self) -> Inputs:
        return read_inputs(*self.files)


SITES = {
    site.folder: site
    for site in (
        RealSite("wettzell", ("WTZR*", "WTZZ*", "*_MN.rnx.gz")),
        RealSite("nagoya", ("base.obs*", "rover.obs*", "base.nav*")),
        RealSite("tsukuba", ("3040*o.gz", "0759*o.gz", "*n.gz")),
        RealSite("moflux", ("mozr*", "moza*", "*.SP3.gz")),
        RealSite("rosalia", ("rref*d.gz", "ract*d.gz", "rref*p.gz")),
        RealSite("fujisawa", ("3034*", "SEPT*O.gz", "*P.gz")),
    )
}
