"""All schemes. A scheme is offered everywhere by importing it here, and in the order of these lines."""

# ruff: noqa: F401, I001
from gnssweight.core.errors import InputError
from gnssweight.schemes.scheme import Scheme

from gnssweight.schemes.papers import EQUAL, COSECANT, BLACK_EISNER, COTANGENT, EXPONENTIAL, SNR
from gnssweight.schemes.papers import SIGMA_EPSILON, SIGMA_DELTA, DANISH
from gnssweight.schemes.papers import SINE, INVERSE_COSINE, COSINE, BASELINE_LENGTH
from gnssweight.schemes.minque import MINQUE, SMINQUE
from gnssweight.schemes.site_model import SITE_MODEL

SCHEMES = {one.id: one for one in tuple(globals().values()) if isinstance(one, Scheme)}


def scheme_named(name: str) -> Scheme:
    if name not in SCHEMES:
        raise InputError(f"There is no scheme '{name}'. Choose from {', '.join(SCHEMES)}.")
    return SCHEMES[name]
