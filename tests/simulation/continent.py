from dataclasses import replace

import pytest

from gnssweight import Study
from gnssweight.simulation.continent import DAY, simulate_continent

SIX_HOURS = replace(DAY, duration_s=21_600.0, interval_s=120.0)


def study_of(made, **options):
    base, rover = map(made.station_file, made.places[:2])
    return Study.open(base, rover, options.pop("orbits", made.orbit_file), **options)


@pytest.fixture(scope="session")
def continent():
    return simulate_continent(site=SIX_HOURS)


@pytest.fixture(scope="session")
def study(continent):
    return study_of(continent)


@pytest.fixture(scope="session")
def folder(continent, tmp_path_factory):
    """The simulated files, named as a campaign would find them."""
    path = tmp_path_factory.mktemp("continent")
    for place in continent.places:
        (path / f"{place.name.lower()}152.obs").write_bytes(continent.observations[place.name])
        (path / f"{place.name.lower()}.csv").write_bytes(continent.series_file(place).data)
    (path / "orbit23690.sp3").write_bytes(continent.sp3)
    rows = [f"{name},{x},{y},{z}" for name, (x, y, z) in continent.true_xyz_m.items()]
    (path / "known.csv").write_text("\n".join(["station,x,y,z", *rows]))
    return path
