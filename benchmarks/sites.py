"""The real short baselines, which are not part of the project: GNSSWEIGHT_DATA names their folder."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gnssweight.core.records import Column, Observations, SystemTable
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


def excerpt(observations: Observations, start_ns: int, end_ns: int) -> Observations:
    """The observations as a file of that span alone would give them."""
    first, end = np.searchsorted(observations.time_ns, [start_ns, end_ns])
    systems = {}
    for system, table in observations.systems.items():
        rows = slice(*np.searchsorted(table.epoch, [first, end]))
        columns = {
            code: Column(column.values[rows], column.loss_of_lock[rows], column.strength[rows])
            for code, column in table.columns.items()
        }
        systems[system] = SystemTable(table.epoch[rows] - first, table.satellite[rows], columns)
    return replace(
        observations,
        time_ns=observations.time_ns[first:end],
        eccentricity_enu_m=observations.eccentricity_enu_m[first:end],
        systems=systems,
    )
