"""The schemes that are one formula of a paper, with or without the Danish method."""

from gnssweight.core import looks
from gnssweight.core.looks import Look
from gnssweight.schemes.scheme import Scheme
from gnssweight.weighting import constants, formulas

COLLINS = "Collins & Langley (1999)"
WIESER = "Wieser & Brunner (2000)"
JIN = "Jin, Wang & Park (2005)"
LO = "Lo & El-Mowafy"

# fmt: off
EQUAL = Scheme(
    "equal", "Equal weights", "σ₀²",
    "Every phase counts the same: the yardstick for the others.",
    COLLINS, (constants.SIGMA,), formulas.equal, look=Look(looks.MUTED, "solid", "circle"),
)
COSECANT = Scheme(
    "cosecant", "Cosecant", "σ₀² / sin²e",
    "Low satellites count less. The usual choice where there is no C/N0.",
    COLLINS, (constants.SIGMA,), formulas.cosecant, look=Look(looks.ORANGE, "solid", "square"),
)
BLACK_EISNER = Scheme(
    "black-eisner", "Black-Eisner", "σ₀² · 1.001² / (0.002001 + sin²e)",
    "A tropospheric mapping function: the cosecant, a little milder near the horizon.",
    COLLINS, (constants.SIGMA,), formulas.black_eisner, look=Look(looks.OLIVE, "dash", "square-open"),
)
COTANGENT = Scheme(
    "cotangent", "Cotangent", "σ₀² / tan²(e − 0.1°)",
    "Follows C/N0 weights at low elevation, but trusts a satellite overhead almost without limit.",
    COLLINS, (constants.SIGMA,), formulas.cotangent, look=Look(looks.WINE, "dash", "cross"),
)
EXPONENTIAL = Scheme(
    "exponential", "Exponential", "(a + b · exp(−e / e₀))²",
    "Flat at high elevation, rising steeply below e₀.",
    COLLINS, constants.EXPONENTIAL, formulas.exponential, look=Look(looks.TEAL, "dash", "x"),
)
SNR = Scheme(
    "snr", "SNR", "B · 10^(−C/N0 / 10) · (λ / 2π)²",
    "The thermal noise of the tracking loop, and nothing else.",
    f"{COLLINS}, eq. 1", (constants.BANDWIDTH,), formulas.snr,
    look=Look(looks.SKY, "dash", "diamond-open"), needs_cn0=True,
)
SIGMA_EPSILON = Scheme(
    "sigma-epsilon", "SIGMA-ε", "V + C · 10^(−C/N0 / 10)",
    "Weak signals count less, whatever their elevation.",
    f"{WIESER}, eq. 1", constants.NOISE, formulas.sigma_epsilon,
    look=Look(looks.BLUE, "solid", "diamond"), needs_cn0=True,
)
SIGMA_DELTA = Scheme(
    "sigma-delta", "SIGMA-Δ", "V + C · 10^(−(C/N0 − α · |Δ|) / 10)",
    "SIGMA-ε with a penalty for signals that miss their template, as diffracted ones do.",
    f"{WIESER}, eq. 2", (constants.ALPHA, *constants.NOISE, constants.SIGNED_DELTA), formulas.sigma_delta,
    look=Look(looks.GREEN, "solid", "triangle-up"), needs_cn0=True, needs_template=True,
    formula_with={constants.SIGNED_DELTA.name: "V + C · 10^(−(C/N0 − α · Δ) / 10)"},
)
DANISH = Scheme(
    "danish", "Danish", SIGMA_EPSILON.formula,
    "SIGMA-ε, reweighted until double differences with large residuals have lost their influence.",
    f"{WIESER}, eqs. 3 to 11", constants.NOISE, formulas.sigma_epsilon,
    look=Look(looks.RED, "solid", "triangle-down"), needs_cn0=True, always_robust=True,
    then="less weight for large residuals",
)
SINE = Scheme(
    "sine", "Sine", "a² + b² / sin²e",
    "The cosecant on top of a constant part.",
    f"{JIN}, eq. 9", constants.A_AND_B, formulas.sine, look=Look(looks.ROSE, "dot", "pentagon"),
)
INVERSE_COSINE = Scheme(
    "inverse-cosine", "Inverse cosine", "a² + b² / cos²e",
    "As printed: it favours low satellites, and grows without bound towards the zenith.",
    f"{JIN}, eq. 10", constants.A_AND_B, formulas.inverse_cosine,
    look=Look(looks.INDIGO, "dot", "triangle-left"),
)
COSINE = Scheme(
    "cosine", "Cosine (EADM)", "a² + b² · cos²e",
    "Nearly equal weights with Jin et al.'s a and b. Lo & El-Mowafy take a = 0.",
    f"{JIN}, eq. 11; {LO}, eq. 5", constants.A_AND_B, formulas.cosine,
    look=Look(looks.FOREST, "dot", "triangle-right"),
)
BASELINE_LENGTH = Scheme(
    "baseline-length", "Baseline length", "α_d² + β_d² · d²",
    "Long baselines count less. On a single baseline it equals equal weights.",
    f"{JIN}, eq. 5", constants.LENGTH, formulas.baseline_length, look=Look("#a6761d", "dot", "circle-open"),
)
# fmt: on
