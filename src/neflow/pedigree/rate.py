"""Ne from the rate at which cohorts add coancestry."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
from scipy.fft import dct
from scipy.special import stdtrit

from neflow.core.arrays import Floats
from neflow.core.errors import AnalysisError
from neflow.pedigree.animals import Animals
from neflow.pedigree.completeness import LEAST_KNOWN_SHARE, Cohorts, usable_cohorts
from neflow.pedigree.lineages import Additions, trace_genes
from neflow.pedigree.result import PedigreeSize
from neflow.pedigree.settings import ParentsMissing

_FEWEST_COHORTS = 5
_FEWEST_WAVES = 3
# Successful families last, so even the slowest waves miss some variation. Set by simulation.
_ERROR_INFLATION = 1.15


@dataclass(frozen=True)
class Drift:
    """The cohorts that were measured, and the results under each kind of unknown parent."""

    cohorts: Cohorts
    increases: dict[ParentsMissing, Floats]  # of coancestry, by cohort
    sizes: dict[ParentsMissing, PedigreeSize]


def measure_drift(animals: Animals, cohorts: Cohorts, years: tuple[int, int] | None) -> Drift:
    """Raises AnalysisError if the pedigree cannot support an estimate."""
    usable = _enough_known(animals, cohorts)
    # Sooner, the genes still lie where they were counted. Later, lost links add only noise.
    lags = range(round(animals.parent_age) + 1, round(2 * animals.parent_age) + 2)
    needed = max(_FEWEST_COHORTS, round(animals.parent_age))
    if len(usable.years) < needed + lags[0] - 1:
        raise AnalysisError(
            f"Enough parents are known only for the cohorts of {usable.years[0]}-"
            f"{usable.years[-1]}",
            f"With generations of about {animals.parent_age:.1f} years, it takes "
            f"{needed + lags[0] - 1} cohorts in a row.",
        )
    added = trace_genes(animals, usable, lags)
    measured = np.isfinite(added.births)
    if years is not None:
        inside = (usable.years >= years[0]) & (usable.years <= years[1])
        if np.sum(measured & inside) < needed <= measured.sum():
            raise AnalysisError(
                f"Fewer than {needed} of the cohorts of {years[0]}-{years[1]} can be measured",
                "Widen `years`.",
            )
        measured &= inside
    added = Additions(**{name: values[measured] for name, values in vars(added).items()})
    usable = usable.select(measured)
    increases = {kind: _increases(added, usable, kind) for kind in get_args(ParentsMissing)}
    if np.count_nonzero(increases["singly"]) < _FEWEST_WAVES or len(usable.years) < needed:
        raise AnalysisError(
            "Too few of the animals are known to be related",
            "It takes parents with several young, and several generations of their descendants.",
        )
    sizes = {kind: _size(increase, added, usable) for kind, increase in increases.items()}
    return Drift(usable, increases, sizes)


def _enough_known(animals: Animals, cohorts: Cohorts) -> Cohorts:
    for parent, known in zip(("mother", "father"), animals.has_parent.T, strict=True):
        if not known.any():
            raise AnalysisError(f"No animal has a known {parent}", "It takes both parents.")
    if np.isnan(animals.parent_age) or len(cohorts.years) == 0:
        raise AnalysisError(
            "The births cannot be placed in time",
            "Give birth years, or sightings, that span several generations.",
        )
    usable = usable_cohorts(cohorts)
    if len(usable.years) == 0:
        mothers, fathers = np.nan_to_num(cohorts.known_shares)
        raise AnalysisError(
            f"Of the animals that joined the population, {mothers:.0%} have a known mother and "
            f"{fathers:.0%} a known father",
            f"It takes a run of years with at least {LEAST_KNOWN_SHARE:.0%} of each.",
        )
    return usable


def _increases(added: Additions, cohorts: Cohorts, kind: ParentsMissing) -> Floats:
    """Two links that are known or unknown together must be corrected once, not twice."""
    within = added.within_broods * (1 if kind == "singly" else cohorts.local_shares)
    between = added.between_broods * (cohorts.local_shares if kind == "by_parent" else 1)
    return np.asarray((within + between).sum(axis=1))


def _size(increases: Floats, added: Additions, cohorts: Cohorts) -> PedigreeSize:
    """Ne = 1 / (2 T r), where 1/T is the share of the genes that passes to new young each year."""
    estimate = float(added.followed.sum() / (2 * increases.sum()))
    generation_time = float(1 / added.births.mean())
    errors = increases / increases.mean() - added.followed / added.followed.mean()
    factor = float(np.exp(_half_interval(errors, generation_time)))
    first_year, last_year = cohorts.years[[0, -1]].tolist()
    return PedigreeSize(
        estimate, estimate / factor, estimate * factor, generation_time, first_year, last_year
    )


def _half_interval(errors: Floats, generation_time: float) -> float:
    """For the mean of a series whose neighbouring years are correlated.

    The series' slow cosine waves vary as its mean does, and are nearly independent of one another.
    """
    count = max(_FEWEST_WAVES, round(len(errors) / (2 * generation_time)))
    waves = dct(errors, norm="ortho")[1 : count + 1]
    standard_error = _ERROR_INFLATION * np.sqrt(np.mean(waves**2) / len(errors))
    return float(stdtrit(len(waves), 0.975) * standard_error)
