"""The variance added when an animal's success in one year predicts its success in later years."""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Floats, Ints
from neflow.demography.chances import detection
from neflow.demography.measure import Measurement
from neflow.demography.projection import Projection
from neflow.demography.sample import Sample
from neflow.demography.tally import ratio


@dataclass(frozen=True)
class PersistentTerm:
    parts: Floats  # (animals,); their sum is the term
    chance_variance: float  # of the term, if an animal's past said nothing about its future


def persistent_term(
    sample: Sample, measured: Measurement, projection: Projection, fecundity_factor: Floats
) -> PersistentTerm:
    """Each animal's part of 2 Σ_lag λ^-lag Σ_class u E[e(t) e(t + lag)].

    e is an animal's v'J + c b less the mean of its class and year. The parts are centred within
    the later cell, which leaves their sum alone and makes resampling them respect that mean.
    """
    classes, rows, placement, cells = sample.classes, sample.rows, sample.placement, measured.cells
    # Unsexed animals are followed as females and, apart from that, as males.
    track = 2 * rows.animal[placement.row] + sample.role[placement.age_class]
    order = np.lexsort((rows.year[placement.row], track))
    track, row = track[order], placement.row[order]
    age_class, fraction = placement.age_class[order], placement.fraction[order]
    year = rows.year[row]

    def of_cell(values: Floats) -> Floats:
        return np.broadcast_to(values, cells.animals.shape)[0, age_class, year]

    values, daughters = projection.reproductive_values, sample.daughter_share
    survivor_value = values[classes.successors][age_class]
    recruit_value = (daughters * values[0] + (1 - daughters) * values[classes.female]) / 2
    recruits = rows.recruits[row] / of_cell(measured.thinning.recruit) - of_cell(cells.recruits)
    from_recruits = recruit_value * fecundity_factor[age_class] * recruits * of_cell(cells.measured)
    survived = rows.survived[row] / of_cell(measured.thinning.survivor)
    residual = from_recruits + survivor_value * (survived - of_cell(cells.survival))
    # An animal with a later record certainly survived.
    earlier_residual = from_recruits + survivor_value * (1 - of_cell(cells.survival))

    lag_weights = _lag_weights(sample.years, cells.animals[0], projection)
    calendar, history = sample.years[year], np.zeros(len(row))
    later = np.arange(len(row))
    for step in range(1, len(sample.years)):
        later = later[later >= step]
        later = later[track[later] == track[later - step]]
        if not len(later):
            break
        earlier = later - step
        weight = lag_weights[age_class[earlier], calendar[later] - calendar[earlier]]
        history[later] += weight * earlier_residual[earlier]
    seen = detection(sample.fit, classes.sexes[age_class], rows.age[row], calendar)
    past = ratio(history, seen)

    cell = age_class * len(sample.years) + year
    mean_past = ratio(np.bincount(cell, fraction * past), np.bincount(cell, fraction))
    leverage = fraction * (past - mean_past[cell]) * of_cell(ratio(cells.animals, cells.freedom))
    spread = ratio(np.bincount(age_class, fraction * residual**2), np.bincount(age_class, fraction))
    parts = np.bincount(rows.animal[row], leverage * residual, sample.animals.count)
    return PersistentTerm(parts.astype(float), float(leverage**2 @ spread[age_class]))


def _lag_weights(years: Ints, animals: Floats, projection: Projection) -> Floats:
    """(classes, lags): 2 λ^-lag u over the class's records from which that lag can be followed."""
    lags = np.arange(years[-1] - years[0] + 1)
    followed = animals @ np.isin(years[:, None] + lags, years)
    discount = 2 * float(projection.growth_rate) ** -lags.astype(float)
    return ratio(projection.stable_shares[:, None] * discount, followed)
