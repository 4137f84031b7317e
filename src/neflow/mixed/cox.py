"""Cox's partial likelihood with Efron's (1977) rule for ties, late entry and strata."""

import numpy as np
from scipy import sparse

from neflow.core.arrays import Bools, Floats, Ints
from neflow.mixed.model import Curvature


class Cox:
    """A row is at risk over (start, stop], and `died` says whether it ends in a death.

    Split an animal into several rows to let its covariates change.
    """

    def __init__(
        self, start: Floats, stop: Floats, died: Bools, strata: Ints | None = None
    ) -> None:
        strata = np.zeros(len(stop), dtype=int) if strata is None else strata
        self._died = np.asarray(died, dtype=bool)
        dead_rows = np.flatnonzero(self._died)
        risk_sets, set_of_death, deaths = np.unique(
            np.column_stack([strata, stop])[dead_rows],
            axis=0,
            return_inverse=True,
            return_counts=True,
        )
        stratum, time = risk_sets[:, [0]], risk_sets[:, [1]]
        at_risk = (strata == stratum) & (start < time) & (time <= stop)
        self._at_risk = sparse.csr_array(at_risk).astype(float)
        self._dying = sparse.csr_array(
            (np.ones(len(dead_rows)), (set_of_death.ravel(), dead_rows)), shape=at_risk.shape
        )
        self._tied = np.flatnonzero(deaths > 1)
        # The k-th of d tied deaths sees a risk set from which k/d of the dying have gone.
        self._set = np.repeat(np.arange(len(deaths)), deaths)
        rank = np.arange(len(dead_rows)) - (np.cumsum(deaths) - deaths)[self._set]
        self._gone = rank / deaths[self._set]

    def value_and_score(self, predictor: Floats) -> tuple[float, Floats]:
        centred, risk, totals = self._risks(predictor)
        value = float(centred[self._died].sum() - np.log(totals).sum())
        return value, self._died - self._expected_deaths(risk, totals)

    def curvature(self, predictor: Floats) -> Curvature:
        _, risk, totals = self._risks(predictor)
        # A set's deaths add one outer product each, but these span only two directions:
        # the risks of those at risk, and the risks of the dying.
        whole, cross, dying = (self._by_set(self._gone**power / totals**2) for power in range(3))
        scale = np.sqrt(whole)
        first = self._at_risk * scale[:, None] - self._dying * (cross / scale)[:, None]
        remainder = np.sqrt(np.maximum(dying - cross**2 / whole, 0))
        second = self._dying[self._tied] * remainder[self._tied, None]
        low_rank = sparse.csr_array((sparse.vstack([first, second]) * risk).T)
        return Curvature(self._expected_deaths(risk, totals), low_rank)

    def _risks(self, predictor: Floats) -> tuple[Floats, Floats, Floats]:
        """The predictor shifted to avoid overflow, each row's risk, and each death's total."""
        centred = predictor - predictor.max()
        risk = np.exp(centred)
        totals = (self._at_risk @ risk)[self._set] - self._gone * (self._dying @ risk)[self._set]
        return centred, risk, totals

    def _expected_deaths(self, risk: Floats, totals: Floats) -> Floats:
        hazard, spared = self._by_set(1 / totals), self._by_set(self._gone / totals)
        return risk * (self._at_risk.T @ hazard - self._dying.T @ spared)

    def _by_set(self, values: Floats) -> Floats:
        return np.bincount(self._set, values).astype(float, copy=False)
