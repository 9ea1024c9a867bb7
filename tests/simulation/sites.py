from functools import cache

from gnssweight.formats.reading import NamedBytes
from gnssweight.simulation.scenarios import SCENARIOS
from gnssweight.simulation.simulator import simulate
from gnssweight.study import Study


def open_study(simulation, mode="static"):
    return Study.open(*(NamedBytes(*entry) for entry in simulation.files().items()), mode=mode)


@cache
def _simulated(name, seed):
    simulation = simulate(SCENARIOS[name].site, seed)
    return simulation, open_study(simulation, SCENARIOS[name].mode)


def scenario_study(name, seed=0):
    """The simulation and its study, made once."""
    return _simulated(name, seed)
