from tests.simulation.continent import continent, folder, study  # noqa: F401
