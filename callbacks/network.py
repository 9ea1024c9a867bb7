"""The Network page."""

from dataclasses import replace
from typing import Any

import numpy as np

from callbacks import references
from callbacks.long import OF_OWN_DATA, chosen
from gnssweight.analysis.long_baselines.network import CUT_OFFS_DEG, HORIZONTAL, VERTICAL, Network
from gnssweight.analysis.long_baselines.network_result import AXES, METHODS
from gnssweight.core.progress import Progress, part_of
from gnssweight.figures import long_baselines
from gnssweight.preparation.inputs import ORBIT_KINDS, PRODUCT_KINDS
from gnssweight.preparation.setup import Setup
from gnssweight.server.pages import Page
from gnssweight.server.view import View
from layouts import network as layout
from layouts import ui
from layouts.ui import Node


def render(view: View) -> Node:
    is_own = len(view.stations) >= 3 and view.project.is_complete
    key = "network", is_own and references.key(view)
    network = view.compute(key, (lambda progress: _own(view, progress)) if is_own else _demo)
    settings = view.settings if is_own else view.settings.replace(**OF_OWN_DATA)
    tied = [
        name
        for name, xyz_m in zip(network.names, network.reference_xyz_m, strict=True)
        if np.isfinite(xyz_m).all()
    ]
    held = view.choice("held", [layout.NONE_HELD, *tied])
    ties: dict[str, Any] = {parameter.name: view.value(parameter) for parameter in (HORIZONTAL, VERTICAL)}
    ties["hold"] = () if held == layout.NONE_HELD else (held,)
    methods = chosen(view, "methods", list(METHODS), METHODS)

    def adjusted(cut_off_deg: float) -> list[Any]:
        masked = settings.replace(elevation_mask_deg=cut_off_deg)
        return network.compare(methods, [masked], view.progress, **ties)

    results = adjusted(settings["elevation_mask_deg"])
    method = view.choice("method", methods)
    shown = results[methods.index(method)]
    measures = layout.MEASURES if len(tied) > 1 else {"sigma": layout.MEASURES["sigma"]}
    measure, component = view.choice("measure", measures), view.choice("component", AXES, "up")

    def page(cut_offs: Any) -> Node:
        return ui.page(
            None if is_own else layout.demo_notice(),
            layout.summary(results, len(tied) > 1),
            layout.overview(
                long_baselines.network_plan(shown, network.studies),
                long_baselines.methods_figure(results, measure),
                methods, method, measures, measure,
            ),
            layout.cut_off_card(cut_offs, component),
            layout.tables(results, shown, network.warnings),
            side=layout.side(view, methods, tied, held, is_own),
        )  # fmt: skip

    view.show(page(None))
    swept = [result for cut_off_deg in CUT_OFFS_DEG for result in adjusted(cut_off_deg)]
    return page(long_baselines.cut_off_figure(swept, measure, component))


def _own(view: View, progress: Progress) -> Network:
    """The Data page's base comes first, and a position typed for it counts as its reference."""
    labels = sorted(view.stations, key=lambda label: label != view.project.base)
    stations = [replace(view.observations(label), marker=label) for label in labels]
    typed = [{labels[0]: xyz_m}] if (xyz_m := view.project.setup.base_xyz_m) else []
    return Network.from_records(
        stations,
        view.records(*ORBIT_KINDS),
        view.records(*PRODUCT_KINDS),
        [*typed, *references.sources(view)],
        Setup(view.project.setup.signals, model=view.project.setup.model),
        progress,
    )


def _demo(progress: Progress) -> Network:
    from gnssweight.simulation.continent import simulate_continent

    progress(0.0, "Simulating")
    made = simulate_continent()
    stations = [made.station_file(place) for place in made.places]
    return Network.open(
        stations, made.orbit_file, reference=made.true_xyz_m, progress=part_of(progress, 0.4, 1)
    )


PAGE = Page(
    "network", "Network", "Long range", "Which weighting brings a network closest to its known coordinates?",
    render, needs="nothing", actions=references.ACTIONS, icon="network",
)  # fmt: skip
