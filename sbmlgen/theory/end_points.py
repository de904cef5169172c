"""The rate constant of conjugation from the two ends of a mating assay."""

import math

from scipy.special import exprel

from sbmlgen.base import values
from sbmlgen.base.errors import InputError
from sbmlgen.base.feedback import notice

_NEGLIGIBLE = 0.1  # a share that moves an estimate by less than the error of a colony count
_UNLIKE = 2.0  # the factor between two strains' growth beyond what counting errors explain
_NEAR = 1.3  # the factor by which an estimate may be off without a notice
_INFORMATIVE = (0.1, 0.9)  # shares of empty cultures outside which a few cultures move the estimate by much
_LARGEST_EXPONENT = 700.0  # of a float


def _densities(**given: float) -> list[float]:
    return [values.positive(name, value) for name, value in given.items()]


def _transconjugants(T: float) -> float:
    if not (found := values.real("T", T, low=0)):
        notice("With no transconjugants the estimate is 0. Give the limit of detection as T for an upper limit.")
    return found


def _finite(estimate: float) -> float:
    if not math.isfinite(estimate):
        raise InputError("These numbers give no finite estimate. Check their powers of ten and their units.")
    return estimate


def simonsen_estimate(
    *, D0: float, R0: float, D: float, R: float, T: float, gamma: float, t: float | None = None
) -> float:
    """Estimate the rate constant of conjugation after Simonsen et al. (1990).

    It holds if all three strains grow alike, and if donors and transconjugants transfer alike. Past exponential
    growth it holds only if transfer slows as growth does, which the model `mating` does not assume. A notice says so
    if the numbers break these conditions.

    Parameters
    ----------
    D0, R0 : float
        The densities of donors and recipients at the start, when there are no transconjugants.
    D, R, T : float
        The densities of donors, recipients and transconjugants at the end.
    gamma : float
        The growth rate of the mixed culture while it grows exponentially.
    t : float, optional
        The length of the assay. It is used only to tell whether growth had slowed.

    Returns
    -------
    float
        γ·ln(1 + TN/(RD))/(N − N₀), where N counts all cells. From cells/mL and 1/h, it is in mL/h.

    Examples
    --------
    >>> f"{sbmlgen.theory.simonsen_estimate(D0=1e4, R0=1e4, D=1e7, R=1e7, T=1e5, gamma=1):.4g}"
    '9.911e-10'
    """
    D0, R0, D, R = _densities(D0=D0, R0=R0, D=D, R=R)
    gamma, T = values.positive("gamma", gamma), _transconjugants(T)
    if (total := D + R + T) <= D0 + R0:
        raise InputError(
            "The culture did not grow, so Simonsen's estimate has no value. Check the densities, or use `fit` with "
            "the model `mating`."
        )
    # Conjugation turns R into T, so only their sum is left to growth.
    if not 1 / _UNLIKE <= (D / D0) / ((R + T) / R0) <= _UNLIKE:
        notice(
            f"The donors grew {D / D0:.3g}-fold, and the recipients with the transconjugants {(R + T) / R0:.3g}-fold, "
            "but Simonsen's estimate needs all to grow alike. Use asm_estimate or `fit`."
        )
    elif T > _NEGLIGIBLE * D:
        notice(
            f"There are {T / D:.2g} transconjugants per donor, so Simonsen's estimate holds only if both transfer "
            "alike. If they may not, end the assay earlier, or use ldm_estimate."
        )
    folds, expected = math.log(total / (D0 + R0)), None if t is None else gamma * values.positive("t", t)
    if folds < math.log(_UNLIKE):
        notice(
            f"The culture grew only {total / (D0 + R0):.3g}-fold, so small counting errors move Simonsen's estimate "
            "by much. Without growth, the rate constant is T/(D·R·t)."
        )
    elif expected and folds - expected > math.log(_UNLIKE):
        notice("The culture grew more than gamma allows in the time t. Give both in one unit of time.")
    elif expected and expected - folds > math.log(_UNLIKE):
        notice(
            "Growth had slowed by the end, so Simonsen's estimate holds only if transfer slowed as much. If it went "
            "on, the estimate is too high. Take the sample earlier, or use `fit`."
        )
    return _finite(gamma * math.log1p(T / R * total / D) / (total - D0 - R0))


def asm_estimate(
    *, D0: float, R0: float, D: float, R: float, T: float, t: float, gamma_D: float, gamma_R: float, gamma_T: float
) -> float:
    """Estimate the donors' rate constant of conjugation by the approximate Simonsen method of Huisman et al. (2022).

    The strains may grow at different rates. It holds while growth is exponential, and while transfer from
    transconjugants and the loss of recipients are negligible. A notice says so if the numbers show otherwise.

    Parameters
    ----------
    D0, R0 : float
        The densities of donors and recipients at the start, when there are no transconjugants.
    D, R, T : float
        The densities of donors, recipients and transconjugants at the end.
    t : float
        The length of the assay.
    gamma_D, gamma_R, gamma_T : float
        The growth rate of each strain.

    Returns
    -------
    float
        (γ_D + γ_R − γ_T)·T/(DR − D₀R₀·exp(γ_T·t)). From cells/mL and hours, it is in mL/h.

    Examples
    --------
    >>> ends = {"D0": 1e4, "R0": 1e4, "D": 1e7, "R": 1e7, "T": 1e5}
    >>> f"{sbmlgen.theory.asm_estimate(**ends, t=7, gamma_D=1, gamma_R=1, gamma_T=0.9):.4g}"
    '1.101e-09'
    """
    D0, R0, D, R = _densities(D0=D0, R0=R0, D=D, R=R)
    rates = {"gamma_D": gamma_D, "gamma_R": gamma_R, "gamma_T": gamma_T}
    gamma_D, gamma_R, gamma_T = (values.real(name, rate, low=0) for name, rate in rates.items())
    t, T = values.positive("t", t), _transconjugants(T)
    if (gamma_D + gamma_R + gamma_T) * t > _LARGEST_EXPONENT:
        raise InputError(
            f"No culture grows at these rates for a time of {t:g}. Give t and the rates in one unit of time."
        )
    # The formula's denominator is D₀R₀·exp(γ_T·t)·(exp(excess) − 1), and for exponential growth excess = surplus·t.
    surplus, excess = gamma_D + gamma_R - gamma_T, math.log(D / D0) + math.log(R / R0) - gamma_T * t
    if math.isclose(gamma_D + gamma_R, gamma_T) and abs(excess) < _NEGLIGIBLE:
        estimate = T / (D * R * t)  # the formula's limit
    elif surplus * excess <= 0 or math.isclose(gamma_D + gamma_R, gamma_T):
        raise InputError(
            "The densities contradict exponential growth at these rates, so the ASM estimate has no value. Give t and "
            "the rates in one unit of time, take the sample before growth slows, or use `fit` with the model `mating`."
        )
    else:
        estimate = surplus * T / (D * R * -math.expm1(-excess))
    if abs(surplus * t) > _NEGLIGIBLE and abs(excess) < 1 and not 1 / _NEAR < excess / (surplus * t) < _NEAR:
        notice(
            "The strains grew too little, and not as their rates say, so small counting errors move the ASM estimate "
            "by much. Without growth, the rate constant is T/(D·R·t)."
        )
    for strain, found, rate in (("donors", D / D0, gamma_D), ("recipients", R / R0, gamma_R)):
        if abs(math.log(found) - rate * t) > math.log(_UNLIKE):
            notice(
                f"The {strain} grew {found:.3g}-fold, where their rate gives {math.exp(rate * t):.3g}-fold, but the "
                "ASM estimate needs exponential growth at that rate. Check it, or take the sample earlier."
            )
    if _NEGLIGIBLE * min(D, R) < T:
        notice(
            f"The transconjugants are {T / min(D, R):.0%} of the {'donors' if D < R else 'recipients'}, but the ASM "
            "estimate neglects their own transfer and the loss of recipients. Take the sample earlier, or use `fit`."
        )
    return _finite(estimate)


def ldm_estimate(*, D0: float, R0: float, D: float, R: float, p0: float, t: float, volume: float = 1) -> float:
    """Estimate the donors' rate constant of conjugation by the Luria–Delbrück method of Kosterlitz et al. (2022).

    It uses the share of parallel cultures with no transconjugant, so it does not depend on how those grow or
    transfer. It holds if donors and recipients grow exponentially, which two ends cannot show. A notice says so if
    they declined, or if the share is so near 0 or 1 that it says little.

    Parameters
    ----------
    D0, R0 : float
        The densities of donors and recipients at the start, when there are no transconjugants.
    D, R : float
        Their densities at the end.
    p0 : float
        The share of the cultures that have no transconjugant at the end.
    t : float
        The length of the assay.
    volume : float, default 1
        That of each culture, in mL for densities in cells/mL. Leave it at 1 for counts of cells per culture.

    Returns
    -------
    float
        −ln p₀·ln(DR/(D₀R₀))/(t·(DR − D₀R₀)·volume). From cells/mL, mL and hours, it is in mL/h.

    Examples
    --------
    >>> f"{sbmlgen.theory.ldm_estimate(D0=1e4, R0=1e4, D=1e6, R=1e6, p0=0.4, t=4, volume=0.1):.3g}"
    '2.11e-11'
    """
    D0, R0, D, R = _densities(D0=D0, R0=R0, D=D, R=R)
    p0, t, volume = values.real("p0", p0, low=0, high=1), values.positive("t", t), values.positive("volume", volume)
    if p0 in (0, 1):
        cause, remedy = ("No", "longer or denser") if p0 else ("Every", "shorter or thinner")
        raise InputError(
            f"{cause} culture has transconjugants, so the LDM estimate has no value. Make the assay {remedy}."
        )
    if not _INFORMATIVE[0] <= p0 <= _INFORMATIVE[1]:
        notice(
            f"With p0 = {p0:.3g}, the LDM estimate rests on the few cultures {'with' if p0 > 0.5 else 'without'} "
            "transconjugants. Choose a time at which about half have some, or use many cultures."
        )
    if min(D / D0, R / R0) < 1 / _UNLIKE:
        notice("The donors or the recipients declined, but the LDM estimate needs both to grow exponentially.")
    if min(D0, R0) * volume < 1 / _NEGLIGIBLE:
        notice(
            f"A culture starts with only {min(D0, R0) * volume:.2g} cells of one strain, so cultures differ by chance, "
            "which the LDM estimate neglects. Start with more, or check the volume."
        )
    # The mean of D·R over the assay, also where they do not grow.
    mean = D0 * R0 * float(exprel(math.log(D / D0) + math.log(R / R0)))
    return _finite(-math.log(p0) / (t * mean * volume) if t * mean * volume else math.inf)
