from dataclasses import replace

import pytest

from gnssweight.server.config import Config
from gnssweight.simulation.scenarios import SCENARIOS
from gnssweight.simulation.simulator import simulate
from tests.browser.driver import serving
from tests.server.client import Client

SITE = replace(SCENARIOS["building"].site, duration_s=1200.0, interval_s=10.0)


@pytest.fixture(scope="session")
def files():
    """Simulated base, rover and navigation files, by name."""
    return simulate(SITE).files()


@pytest.fixture(scope="module")
def workspaces(tmp_path_factory):
    return tmp_path_factory.mktemp("workspaces")


@pytest.fixture(scope="module")
def address(workspaces):
    with serving(Config(workspaces=workspaces)) as served:
        yield served


@pytest.fixture
def client(address, files):
    """With the files loaded, on the Compare page."""
    return Client(address).upload(files).go("compare")
