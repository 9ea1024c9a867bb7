"""Simulated stations, read through the real reader, and ways to spoil them."""

from dataclasses import replace
from functools import cache

import numpy as np

from gnssweight import Study
from gnssweight.core.records import Column
from gnssweight.formats.reading import NamedBytes
from gnssweight.preparation.inputs import read_inputs
from gnssweight.preparation.prepare import prepare
from gnssweight.preparation.setup import Setup
from gnssweight.simulation.simulator import simulate
from gnssweight.simulation.site import SimulatedSite

SITE = SimulatedSite(duration_s=1200, interval_s=10)


def with_rover(site=SITE, **changes):
    return replace(site, rover=replace(site.rover, **changes))


@cache
def inputs_of(site=SITE, seed=0):
    return read_inputs(*(NamedBytes(*file) for file in simulate(site, seed).files().items()))


def study_of(inputs, **setup):
    return Study(prepare(inputs, Setup.checked(**setup)))


def error_mm(study, site=SITE, scheme="cosecant"):
    return 1e3 * np.linalg.norm(study.solve(scheme).enu_m - site.rover_enu_m)


def edited(observations, edit):
    """`edit(code, column, table)` returns {code: column} to put in the column's place."""
    systems = {
        system: replace(
            table,
            columns={
                new: column
                for code in table.columns
                for new, column in edit(code, table.columns[code], table).items()
            },
        )
        for system, table in observations.systems.items()
    }
    return replace(observations, systems=systems)


def with_values(observations, kind, change):
    """Change the values of the codes that start with `kind`: `change(values, table)`."""
    return edited(
        observations,
        lambda code, column, table: {
            code: replace(column, values=change(column.values, table)) if code.startswith(kind) else column
        },
    )


def without(observations, kind):
    return edited(observations, lambda code, column, table: {} if code.startswith(kind) else {code: column})


def only_epochs(observations, keep):
    number = np.cumsum(keep) - 1
    systems = {}
    for system, table in observations.systems.items():
        rows = keep[table.epoch]
        columns = {
            code: Column(c.values[rows], c.loss_of_lock[rows], c.strength[rows])
            for code, c in table.columns.items()
        }
        systems[system] = replace(
            table, epoch=number[table.epoch[rows]], satellite=table.satellite[rows], columns=columns
        )
    return replace(
        observations,
        time_ns=observations.time_ns[keep],
        eccentricity_enu_m=observations.eccentricity_enu_m[keep],
        systems=systems,
    )


def high_satellites(system="G"):
    """Numbers of the satellites that stay above 25°, lowest number first."""
    phases = study_of(inputs_of()).baseline.phases
    low = set(phases.satellite[phases.at_rover.elevation_rad < np.radians(25)].tolist())
    return sorted(n for n in set(phases.satellite.tolist()) - low if "GRECJ"[n // 100] == system)
