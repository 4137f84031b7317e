"""Ne/N of a life history from the lifetime output of simulated animals.

This is Hill's (1972) result, written as the chance that two recruits share a parent. It is far
quicker than `truth.true_size`, but it is a formula, so it is never used as the truth.
"""

import math
from dataclasses import replace

import numpy as np

from neflow.simulate.life_history import LifeHistory
from neflow.simulate.population import simulate_population
from neflow.simulate.truth import mean_age_of_parents

_SIZE = 3000
# Long enough that hardly any parent of the counted years was alive at the start.
_SETTLING_GENERATIONS = 6
_COUNTED_GENERATIONS = 8


def lifetime_ne_over_n(life: LifeHistory, rng: np.random.Generator) -> float:
    """For the closed population, to within about 1%."""
    generation = life.generation_time
    years = math.ceil(_COUNTED_GENERATIONS * generation)
    history = simulate_population(
        replace(life, immigrant_share=0.0),
        _SIZE,
        years,
        rng,
        burn_in=math.ceil(_SETTLING_GENERATIONS * generation),
    )
    recruits = np.flatnonzero(history.recruited)
    counted = history.birth_year[recruits] >= 0
    parents = np.stack([history.mother[recruits], history.father[recruits]])
    new_sibling_pairs = _ordered_pairs(parents) - _ordered_pairs(parents[:, ~counted])
    shared_parent = new_sibling_pairs / years / (counted.sum() / years) ** 2
    return float(4 * mean_age_of_parents(history) / shared_parent / history.census().mean())


def _ordered_pairs(parents: np.ndarray) -> int:
    young = np.bincount(parents.ravel())
    return int((young * (young - 1)).sum())
