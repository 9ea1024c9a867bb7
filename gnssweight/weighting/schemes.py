"""The former home of the schemes, until its callers import `gnssweight.schemes`."""

from gnssweight.schemes.catalogue import SCHEMES, scheme_named
from gnssweight.schemes.scheme import Scheme
from gnssweight.weighting.formulas import Evidence, noise_to_carrier

__all__ = ["SCHEMES", "Evidence", "Scheme", "noise_to_carrier", "scheme_named"]
