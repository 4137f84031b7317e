"""The bootstrap of an estimate, and the estimate that allows for lasting differences."""

from dataclasses import dataclass

from neflow.core.arrays import Floats, Ints
from neflow.core.output import Caveat
from neflow.demography.bootstrap import resample_animals
from neflow.demography.estimate import Estimate
from neflow.demography.from_rates import solve_replicates
from neflow.demography.persistent import persistent_term
from neflow.demography.point import PointEstimate
from neflow.demography.solution import Solution


@dataclass(frozen=True)
class Intervals:
    """Replicates that could not be solved are left out of every field."""

    replicates: Solution
    ne_over_n: Estimate
    ne_over_n_persistent: Estimate
    persistent_variance: Estimate
    breeding: dict[str, tuple[Floats, Floats]]  # each quantity's estimate and replicates
    weights: Ints  # (animals, the first replicates)
    caveats: tuple[Caveat, ...]

    @property
    def differences_persist(self) -> bool:
        """Whether the two estimates differ by more than chance."""
        return self.persistent_variance.lower > 0 or self.persistent_variance.upper < 0


def find_intervals(point: PointEstimate, seed: int) -> Intervals:
    sample, solution = point.sample, point.solution
    term = persistent_term(
        sample, point.measured, solution.evaluation.projection, solution.fecundity_factor
    )
    drawn = resample_animals(point, term, seed)
    replicates, kept, caveats = solve_replicates(drawn.rates, sample.male_weight, sample.settings)
    added = Estimate.of(term.parts.sum(), drawn.persistent_variance[kept], studentised=True)
    return Intervals(
        replicates=replicates,
        ne_over_n=Estimate.of(solution.evaluation.ne_over_n, replicates.evaluation.ne_over_n),
        ne_over_n_persistent=Estimate.of(
            solution.persistent_ne_over_n(added.estimate),
            replicates.persistent_ne_over_n(added.draws),
            studentised=True,
        ),
        persistent_variance=added,
        breeding={
            name: (values[0], drawn.breeding[name][kept])
            for name, values in point.measured.breeding.items()
        },
        weights=drawn.weights[:, kept[: drawn.weights.shape[1]]],
        caveats=tuple(caveats),
    )
