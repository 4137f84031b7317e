"""The two-stage model with slow and fast types (Feichtinger 2017, chapter 1).

The classes are slow juveniles, fast juveniles, slow adults and fast adults. Both sexes have the
same rates, and an animal is a juvenile at its first census, aged one.
"""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Floats
from neflow.demography.projection import analyse_matrix, dominant_eigenpair
from neflow.demography.variance import demographic_variance, ne_over_n

_JUVENILES, _ADULTS = np.array([0, 1]), np.array([2, 3])


@dataclass(frozen=True)
class StageRates:
    juvenile_survival: float
    adult_survival: float
    fecundity: float  # half of an adult's recruits, as each recruit has two parents
    dispersion: float = 1.0  # the variance of an adult's recruits over their mean


def stage_matrices(
    rates: StageRates, maturing: Floats, correlation: Floats
) -> tuple[Floats, Floats]:
    """F and U, each (cases, to, from). `maturing` is (cases, 2): slow, then fast."""
    fecundity, survival = np.zeros((2, len(maturing), 4, 4))
    fecundity[:, _JUVENILES, _ADULTS] = rates.fecundity * (1 + correlation[:, None]) / 2
    fecundity[:, _JUVENILES[::-1], _ADULTS] = rates.fecundity * (1 - correlation[:, None]) / 2
    survival[:, _JUVENILES, _JUVENILES] = rates.juvenile_survival * (1 - maturing)
    survival[:, _ADULTS, _JUVENILES] = rates.juvenile_survival * maturing
    survival[:, _ADULTS, _ADULTS] = rates.adult_survival
    return fecundity, survival


def analyse_types(
    rates: StageRates, maturation_rate: Floats, spread: Floats, correlation: Floats
) -> dict[str, Floats]:
    """One value per case, in which the types mature at `maturation_rate` ∓ `spread` a year."""
    maturing = maturation_rate[:, None] + spread[:, None] * np.array([-1, 1])
    moduli = np.sort(np.abs(np.linalg.eigvals(sum(stage_matrices(rates, maturing, correlation)))))

    # Types that do not differ need no inheritance, and without it u and v are unique.
    fecundity, survival = stage_matrices(rates, maturing, np.where(spread > 0, correlation, 0))
    projection = analyse_matrix(fecundity, survival)
    growth, shares = projection.growth_rate, projection.stable_shares
    lifetime_output, _ = dominant_eigenpair(fecundity @ np.linalg.inv(np.eye(4) - survival))
    # log R0 / log λ tends to the mean age of parents as λ tends to 1.
    generation_time_r0 = np.divide(
        np.log(lifetime_output),
        np.log(growth),
        out=projection.generation_time.copy(),
        where=np.abs(growth - 1) > 1e-8,
    )

    years_as_juvenile = 1 / (1 - rates.juvenile_survival * (1 - maturing))
    born = np.einsum("cij,cj->ci", fecundity, shares)[:, _JUVENILES]
    breeders = born * maturing * years_as_juvenile
    variances = class_variances(rates, fecundity, survival, projection.reproductive_values)
    variance = demographic_variance(variances, shares)
    return {
        "lambda": growth,
        "r0": lifetime_output,
        "generation_time": projection.generation_time,
        "generation_time_r0": generation_time_r0,
        "damping_ratio": moduli[:, -1] / moduli[:, -2],
        "first_breeding_slow": 1 + years_as_juvenile[:, 0],
        "first_breeding_fast": 1 + years_as_juvenile[:, 1],
        "first_breeding": 1 + np.average(years_as_juvenile, axis=1, weights=breeders),
        "demographic_variance": variance,
        "ne_over_n": ne_over_n(variance, projection.generation_time),
    }


def class_variances(
    rates: StageRates, fecundity: Floats, survival: Floats, values: Floats
) -> Floats:
    """The variance in the reproductive value that a gene copy in each class leaves next year."""

    def moment(matrix: Floats, power: int) -> Floats:
        return np.einsum("ci,cij->cj", values**power, matrix)

    own_fate = moment(survival, 2) - moment(survival, 1) ** 2
    # Poisson recruits, each carrying the copy by chance, give the second moment. Any
    # variance beyond Poisson counts at the mean value of a recruit.
    beyond_poisson = (rates.dispersion - 1) * moment(fecundity, 1) ** 2 / (2 * rates.fecundity)
    return own_fate + moment(fecundity, 2) + beyond_poisson
