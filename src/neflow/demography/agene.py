"""The AgeNe stage: the life-table Ne and one-season Nb from the fitted rates."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from neflow.core.output import Caveat, Output
from neflow.demography.agene_model import follow_cohort
from neflow.demography.estimate import Estimate
from neflow.demography.result import DemographyResult, SizesResult
from neflow.demography.tables import estimates_table

TABLES = ("summary",)
_MOST_FAILED = 0.01
# Beyond this change in a generation, the stable population is not much like the real one.
_MOST_CHANGE = 1.5


@dataclass(frozen=True, kw_only=True)
class AgeneResult(Output):
    """N is `SizesResult.n`: all animals aged one or more. With no N, `ne` and `nb` are NaN."""

    ne: Estimate
    nb: Estimate
    ne_over_n: Estimate
    nb_over_n: Estimate
    generation_time: Estimate


def analyse_agene(demography: DemographyResult, sizes: SizesResult) -> AgeneResult:
    point, replicates = follow_cohort(demography.rates), follow_cohort(demography.replicates)

    def figure(name: str) -> Estimate:
        estimate = getattr(point, name)
        return Estimate.of(estimate, () if np.isnan(estimate) else getattr(replicates, name))

    figures = {
        "ne": _number(figure("ne_over_n"), sizes.n),
        "ne_over_n": figure("ne_over_n"),
        "nb": _number(figure("nb_over_n"), sizes.n),
        "nb_over_n": figure("nb_over_n"),
        "generation_time": figure("generation_time"),
    }
    workings = {
        "lifetime_variance": figure("lifetime_variance"),
        "yearlings": _number(figure("yearling_share"), sizes.n),
    }
    return AgeneResult(
        tables={"summary": estimates_table(figures | workings)},
        caveats=tuple(_caveats(demography, figures["ne_over_n"])),
        **figures,
    )


def _number(share: Estimate, n: Estimate) -> Estimate:
    draws = share.draws * n.draws if len(share.draws) else ()
    return Estimate.of(share.estimate * n.estimate, draws)


def _caveats(demography: DemographyResult, ratio: Estimate) -> Iterator[Caveat]:
    if np.isnan(ratio.estimate):
        yield Caveat(
            "agene_no_estimate",
            "The AgeNe method gives no Ne, because nobody dies in one sex's last age class, so no "
            "fecundity would hold the population steady. Use fewer age_classes.",
        )
        return
    growth_rate = demography.growth_rate.estimate
    if not np.isclose(growth_rate, 1, atol=0.0005):
        change = abs(np.log(growth_rate)) * demography.generation_time.estimate
        yield Caveat(
            "agene_assumes_stable",
            f"The AgeNe method describes a steady population, so fecundity was scaled to bring λ "
            f"from {growth_rate:.3f} to 1. That changes the age structure and generation time.",
            "warning" if change > np.log(_MOST_CHANGE) else "note",
        )
    if failed := int(np.isnan(ratio.draws).sum()):
        yield Caveat(
            "agene_replicates_failed",
            f"In {failed} of {len(ratio.draws)} bootstrap replicates nobody died in a last age "
            "class, and the AgeNe intervals rest on the others. Fewer age_classes would help.",
            "warning" if failed > _MOST_FAILED * len(ratio.draws) else "note",
        )
