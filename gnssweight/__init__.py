"""See what the weighting of GNSS carrier phases does to a position.

The names here are the public API. The modules below them are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gnssweight.accuracy import Accuracy as Accuracy
    from gnssweight.comparison import verdict as verdict
    from gnssweight.core.errors import InputError as InputError
    from gnssweight.event_search import events_of as events_of
    from gnssweight.export import Export as Export
    from gnssweight.network import Network as Network
    from gnssweight.result import Result as Result
    from gnssweight.settings import Settings as Settings
    from gnssweight.site import Site as Site
    from gnssweight.sitemodel.model import SiteModel as SiteModel
    from gnssweight.studies import Studies as Studies
    from gnssweight.study import Study as Study
    from gnssweight.tuning import tune as tune
    from gnssweight.weighting.template import Template as Template
    from gnssweight.windows import compare_windows as compare_windows

# Each is loaded on first use, so that the command line starts quickly.
_HOMES = {
    "Accuracy": "accuracy",
    "Export": "export",
    "InputError": "core.errors",
    "Network": "network",
    "Result": "result",
    "Settings": "settings",
    "Site": "site",
    "SiteModel": "sitemodel.model",
    "Studies": "studies",
    "Study": "study",
    "Template": "weighting.template",
    "compare_windows": "windows",
    "events_of": "event_search",
    "tune": "tuning",
    "verdict": "comparison",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gnssweight' has no attribute {name!r}")
    return getattr(import_module(f"gnssweight.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
