from .analysis.accuracy.accuracy import Accuracy as Accuracy
from .analysis.accuracy.tuning import tune as tune
from .analysis.events.of_study import events_of as events_of
from .analysis.long_baselines.network import Network as Network
from .analysis.long_baselines.windows import compare_windows as compare_windows
from .analysis.sessions.studies import Studies as Studies
from .analysis.site.site import Site as Site
from .analysis.verdict.ranking import verdict as verdict
from .core.errors import InputError as InputError
from .export.files import Export as Export
from .result import Result as Result
from .settings import Settings as Settings
from .sitemodel.model import SiteModel as SiteModel
from .study import Study as Study
from .weighting.template import Template as Template

__version__: str
