"""See what the weighting of GNSS carrier phases does to a position.

The names here are the public API. The modules below them are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gnssweight.comparison import verdict as verdict
    from gnssweight.core.errors import InputError as InputError
    from gnssweight.exploration.events import events_of as events_of
    from gnssweight.exploration.site import Site as Site
    from gnssweight.export import Export as Export
    from gnssweight.long_range.network import Network as Network
    from gnssweight.long_range.windows import compare_windows as compare_windows
    from gnssweight.monitoring.accuracy import Accuracy as Accuracy
    from gnssweight.monitoring.tuning import tune as tune
    from gnssweight.result import Result as Result
    from gnssweight.settings import Settings as Settings
    from gnssweight.sitemodel.model import SiteModel as SiteModel
    from gnssweight.studies import Studies as Studies
    from gnssweight.study import Study as Study
    from gnssweight.weighting.template import Template as Template

# Each is loaded on first use, so that the command line starts quickly.
_HOMES = {
    "Accuracy": "monitoring.accuracy",
    "Export": "export",
    "InputError": "core.errors",
    "Network": "long_range.network",
    "Result": "result",
    "Settings": "settings",
    "Site": "exploration.site",
    "SiteModel": "sitemodel.model",
    "Studies": "studies",
    "Study": "study",
    "Template": "weighting.template",
    "compare_windows": "long_range.windows",
    "events_of": "exploration.events",
    "tune": "monitoring.tuning",
    "verdict": "comparison",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gnssweight' has no attribute {name!r}")
    return getattr(import_module(f"gnssweight.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
