"""Resample whole animals as weights, and measure everything again."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, stdtrit

from neflow.core.arrays import Floats, Ints
from neflow.core.seeds import random_stream
from neflow.demography.chances import nobody_missed
from neflow.demography.mates import resampling_units
from neflow.demography.measure import measure
from neflow.demography.persistent import PersistentTerm
from neflow.demography.point import PointEstimate
from neflow.demography.rates import MOMENTS, Rates, join_replicates, pick_replicates
from neflow.demography.shared_noise import (
    add_year_variation,
    share_young_between_sexes,
    year_variation,
)
from neflow.demography.tally import ratio

# Replicates are made in blocks of about this many numbers, which bounds the memory used.
_BLOCK_NUMBERS = 1_000_000
_KEPT_WEIGHTS = 400  # replicates whose weights later stages can reuse


@dataclass(frozen=True)
class Replicates:
    rates: Rates  # not yet balanced
    persistent_variance: Floats
    breeding: dict[str, Floats]
    weights: Ints  # (animals, the first replicates)


def resample_animals(point: PointEstimate, term: PersistentTerm, seed: int) -> Replicates:
    """The survival model follows the same weights, so its uncertainty reaches the rates."""
    sample = point.sample
    animals, total = sample.animals, sample.settings.replicates
    cells = sample.classes.count * len(sample.years)
    block = max(_BLOCK_NUMBERS // max(animals.count, 10 * cells), 1)
    unit = resampling_units(animals, sample.births)
    parts = np.bincount(unit, term.parts)
    records = np.bincount(unit[sample.rows.animal], minlength=len(parts))
    deviations = parts - parts.sum() * records / records.sum()
    rng = random_stream(seed, "demography", "bootstrap")

    # Empty first parts give the right shapes when no replicates are asked for.
    rates = [pick_replicates(point.measured.rates, np.array([False]))]
    breeding = {name: [values[:0]] for name, values in point.measured.breeding.items()}
    persistent, kept = [np.empty((2, 0))], [np.empty((animals.count, 0), np.uint8)]
    for start in range(0, total, block):
        size = min(block, total - start)
        unit_weights = _draw_weights(len(parts), size, rng)
        weights = unit_weights[unit]
        coefficients = None
        if not nobody_missed(sample.fit):
            coefficients = sample.fit.resample(weights[animals.in_encounters].T, rng)
        daughter_share = np.full(size, sample.daughter_share)
        if sample.daughter_share_estimated:
            sexes = sample.recruit_sexes
            daughter_share = rng.beta(sexes.females, sexes.males, size)
        measured = measure(sample, weights, daughter_share, coefficients)
        drawn = _fill_empty_classes(measured.rates, point.measured.rates)
        rates.append(share_young_between_sexes(point, drawn, measured.cells.animals.sum(axis=-1)))
        for name, values in measured.breeding.items():
            breeding[name].append(values)
        persistent.append(np.stack([deviations, deviations**2]) @ unit_weights)
        kept.append(weights[:, : max(_KEPT_WEIGHTS - start, 0)].astype(np.uint8))
    variance = max(np.sum(deviations**2), term.chance_variance)
    errors, variances = np.concatenate(persistent, axis=1)
    widening = short_study_widening(len(sample.years))
    widened = _widened(join_replicates(rates), point.measured.rates, widening)
    return Replicates(
        rates=add_year_variation(widened, year_variation(point), rng),
        persistent_variance=parts.sum() + widening * _studentised(errors, variances, variance),
        breeding={name: np.concatenate(parts) for name, parts in breeding.items()},
        weights=np.concatenate(kept, axis=1),
    )


def short_study_widening(years: int) -> float:
    """Student's t over the normal quantile, on 2 (years - 1) degrees of freedom.

    Animals that compete are not quite independent, and a short study's own spread is uncertain.
    The form is a calibration: without it, ten-year studies covered the truth about 92% of the time.
    """
    return float(stdtrit(2 * (years - 1), 0.975) / ndtri(0.975))


def _widened(drawn: Rates, estimate: Rates, factor: float) -> Rates:
    bounds = {"survival": (0, 1), "covariance": (-np.inf, np.inf)}
    moments = {}
    for name in MOMENTS:
        centre = getattr(estimate, name)
        stretched = centre + factor * (getattr(drawn, name) - centre)
        moments[name] = np.clip(stretched, *bounds.get(name, (0, np.inf)))
    return replace(drawn, **moments)


def _draw_weights(units: int, replicates: int, rng: np.random.Generator) -> Floats:
    """How often each unit is drawn, shape (units, replicates)."""
    drawn = rng.integers(units, size=(replicates, units))
    drawn += units * np.arange(replicates)[:, None]
    counts = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(replicates, units)
    return np.ascontiguousarray(counts.T, dtype=float)


def _studentised(errors: Floats, variances: Floats, variance: float) -> Floats:
    """Bootstrap-t errors of a sum, in the order of the plain errors so that they stay paired.

    The sum is of skewed products. A study that lacks the rare large ones has both a low sum and a
    small standard error, and plain percentiles would often take that for a real effect. For the
    same reason `variance` should be no less than chance alone would give.
    """
    corrected = np.empty(len(errors))
    corrected[np.argsort(errors)] = np.sort(-errors * np.sqrt(ratio(variance, variances)))
    return corrected


def _fill_empty_classes(drawn: Rates, estimate: Rates) -> Rates:
    """A class that drew too few animals keeps its estimate; `thin_classes` warns of those."""
    filled = {
        name: np.where(np.isnan(values := getattr(drawn, name)), getattr(estimate, name), values)
        for name in MOMENTS
    }
    return replace(drawn, **filled)
