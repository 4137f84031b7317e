"""The fitted life history, made ready to simulate at a chosen Ne."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from neflow.core.seeds import random_stream
from neflow.demography.rates import Rates
from neflow.simulate.life_history import LifeHistory, life_history_from_rates
from neflow.simulate.lifetimes import lifetime_ne_over_n
from neflow.simulate.population import ExtinctionError, simulate_population

_TRIAL_QUALITY_VARIANCE, _MAX_QUALITY_VARIANCE = 0.5, 3.0
# Cohorts vary in size, so they are made larger than the sample that they must supply.
_SPARE_YOUNG, _MAX_YOUNG_PER_RECRUIT = 2.0, 20.0
# Runs of ten generations that measure the mean N to about 2%; a larger population varies less.
_PILOT_RUNS_TIMES_NE, _SMALL_NE = 300, 15


@dataclass(frozen=True)
class Model:
    """`ne_over_n` is that of the simulated animals.

    Regulation and pairing move it a little from the estimate, which the size then makes up for.
    """

    life: LifeHistory
    ne_over_n: float


def fit_model(
    rates: Rates, monogamy: bool, persistence: float, young_per_animal: float, seed: int
) -> Model:
    """`persistence` is the factor by which lasting differences between animals divide Ne.

    `young_per_animal` is the largest sample of one year's young, as a share of N.
    """

    def measured(life: LifeHistory) -> Model:
        return Model(life, lifetime_ne_over_n(life, random_stream(seed, "expected_ld", "model")))

    life = _with_spare_young(life_history_from_rates(rates, monogamy), young_per_animal)
    plain = measured(life)
    if persistence <= 1:
        return plain
    # N/Ne rises in a straight line with the variance of a lifelong multiplier of fecundity.
    trial = measured(_with_lasting_differences(life, _TRIAL_QUALITY_VARIANCE))
    rise = plain.ne_over_n / trial.ne_over_n - 1
    variance = _TRIAL_QUALITY_VARIANCE * (persistence - 1) / rise if rise > 0 else math.inf
    return measured(_with_lasting_differences(life, min(variance, _MAX_QUALITY_VARIANCE)))


def ne_per_size(model: Model, ne: float, max_size: int, seed: int) -> float:
    """Ne over the `size` given to the simulator, for populations with about this Ne.

    They stay below that size, by a tenth or more if they are small or short of mates.
    """
    rng = random_stream(seed, "expected_ld", "size")
    generation = math.ceil(model.life.generation_time)
    runs = math.ceil(_PILOT_RUNS_TIMES_NE / max(ne, _SMALL_NE))
    ratio = model.ne_over_n
    for pilots in (math.ceil(runs / 3), runs):
        size, counts = max(round(min(ne / ratio, max_size)), 2), []
        for _ in range(pilots):
            with suppress(ExtinctionError):
                history = simulate_population(
                    model.life, size, 10 * generation, rng, burn_in=3 * generation
                )
                counts.append(history.census())
        if counts:
            ratio = model.ne_over_n / float(np.mean(size / np.concatenate(counts)))
    return ratio


def _with_lasting_differences(life: LifeHistory, variance: float) -> LifeHistory:
    """Move part of each year's variance in recruits into a lifelong multiplier."""
    overdispersion = np.maximum((1 + life.overdispersion) / (1 + variance) - 1, -1)
    return replace(life, quality_variance=variance, overdispersion=overdispersion)


def _with_spare_young(life: LifeHistory, young_per_animal: float) -> LifeHistory:
    """Add young that die at random in their first year, if there are too few recruits to sample."""
    young_per_recruit = _SPARE_YOUNG * young_per_animal * float(life.years_lived.sum())
    if young_per_recruit <= 1:
        return life
    young_per_recruit = min(young_per_recruit, _MAX_YOUNG_PER_RECRUIT)
    return replace(
        life, brood=life.brood * young_per_recruit, first_year_survival=1 / young_per_recruit
    )
