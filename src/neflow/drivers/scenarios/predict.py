"""Every figure for one scenario, over the leading replicate axis."""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Floats
from neflow.demography.balance import balance_sexes, scale_to_growth_rate
from neflow.demography.evaluate import Evaluation, evaluate
from neflow.demography.projection import Projection
from neflow.demography.rates import Rates, pick_replicates
from neflow.drivers.scenarios.changes import apply_changes, is_capped
from neflow.drivers.scenarios.outlook import Outlook, look_ahead
from neflow.drivers.scenarios.settings import Scenario


@dataclass(frozen=True)
class Prediction:
    scenario: Scenario
    capped: bool
    stable: Evaluation  # once the structure has settled; NaN if it never does
    steady_ratio: Floats  # Ne/N if recruitment then holds the numbers constant
    mates: Floats  # breeding females for each breeding male, over today's number
    sires: Floats  # the number of equal fathers that the males amount to, over N
    outlook: Outlook

    @property
    def relative_size(self) -> Floats:
        return self.outlook.relative_size[:, -1]

    @property
    def relative_ne(self) -> Floats:
        """Ne at the horizon over today's N."""
        ratio = np.where(self.outlook.crowded, self.steady_ratio, self.stable.ne_over_n)
        return ratio * self.relative_size

    @property
    def drift(self) -> Floats:
        return self.outlook.drift[:, -1]


def predict(
    scenario: Scenario, rates: Rates, today: Projection, horizon: int, room: Floats
) -> Prediction:
    changed = apply_changes(rates, scenario.changes)
    balanced = balance_sexes(changed)
    stable = evaluate(balanced.rates)
    # At today's fecundities, as larger broods need no more fathers.
    young = stable.projection.stable_shares * rates.recruits
    of_mothers, of_fathers = (young[:, sex].sum(axis=1) for sex in rates.classes.by_sex)
    return Prediction(
        scenario=scenario,
        capped=is_capped(pick_replicates(rates, 0), scenario.changes),
        stable=stable,
        steady_ratio=evaluate(scale_to_growth_rate(changed).rates).ne_over_n,
        mates=of_mothers / of_fathers,
        sires=_sires(balanced.rates, stable.projection.stable_shares),
        outlook=look_ahead(changed, today, horizon, room),
    )


def _sires(rates: Rates, shares: Floats) -> Floats:
    males = shares * ~rates.classes.is_female
    squares = rates.recruits**2 + np.maximum(rates.recruit_variance - rates.recruits, 0)
    return (males * rates.recruits).sum(axis=-1) ** 2 / (males * squares).sum(axis=-1)
