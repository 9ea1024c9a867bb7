import shutil

import numpy as np
import pytest

from benchmarks.long_baseline import against_rtklib, europe_network
from gnssweight import Study
from gnssweight.core.notices import of_kind


def test_four_european_stations_agree_with_the_igs_solution(data):
    deviation_m = europe_network(data).solve("cosecant", hold="BRUX").deviation_enu_m
    assert np.hypot(*deviation_m.T[:2]).max() < 0.008
    assert np.abs(deviation_m[:, 2]).max() < 0.015


@pytest.mark.skipif(not shutil.which("rnx2rtkp"), reason="needs RTKLIB's rnx2rtkp")
def test_hourly_total_delays_agree_with_rtklib(data):
    assert max(against_rtklib(data).values()) < 15


def test_a_real_met_file_gives_the_dry_air_of_a_frosty_day(data):
    delft = data / "delft"
    products = [delft / name for name in ("excerpt.atx.gz", "ocean.blq", "zimm0010.21m")]
    study = Study.open(
        delft / "delf0010.21d.gz",
        delft / "zimm0010.21o.gz",
        delft / "igs21385.sp3.gz",
        products=products,
        base_xyz_m=(3924687.2082, 301133.2499, 5001911.1312),
    )
    result = study.solve("cosecant")
    assert result.fixed_fraction > 0.9
    assert result.zenith["rover"].measured
    assert 3 < result.zenith["rover"].pwv_mm.min() < result.zenith["rover"].pwv_mm.max() < 12


def test_epochs_after_the_last_precise_orbit_are_put_down_to_that(data):
    files = (data / "delft" / name for name in ("delf0010.21d.gz", "eijs0010.21d.gz", "igs21385.sp3.gz"))
    (lost,) = of_kind(Study.open(*files).warnings, "epochs-lost")
    assert lost.values["without_orbits"] == lost.values["lost"] > 0
