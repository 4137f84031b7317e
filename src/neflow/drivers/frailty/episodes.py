"""Years at risk: one row for each year in which an animal was seen.

It "dies" in a year if it is never seen again. Years in which it was missed are left out, since
they are on record only when it survived them.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from neflow.core.output import Caveat
from neflow.survival.result import SurvivalResult

# Leave out a year in which survivors are this much less likely than usual to be seen again.
_POOR_FOLLOW_UP = 0.05
_MANY_MISSED = 0.02


@dataclass(frozen=True)
class Episodes:
    """rows: id, sex, year, time, known_age, died, followed.

    `time` is the age, or the years since first seen if age is unknown. `followed` is False in
    years whose survivors had too poor a chance of being seen again.
    """

    rows: pd.DataFrame
    caveats: tuple[Caveat, ...]


def build_episodes(survival: SurvivalResult) -> Episodes:
    encounters, fit = survival.encounters, survival.fit
    assert encounters.ids is not None
    seen = encounters.seen
    animal, occasion = np.nonzero(seen[:, :-1])
    first, last = seen.argmax(axis=1), seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    age = (encounters.age_at_marking - first)[animal] + occasion
    sex, year = encounters.sex[animal], encounters.first_year + occasion

    next_year = (sex, age + 1, year + 1, encounters.group[animal])
    lost = pd.Series((1 - fit.detection(*next_year)) * fit.never_seen_again(*next_year))
    yearly_loss = lost.groupby(year).mean()
    poor_years = yearly_loss.index[yearly_loss > yearly_loss.median() + _POOR_FOLLOW_UP]
    rows = pd.DataFrame(
        {
            "id": encounters.ids[animal],
            "sex": sex,
            "year": year,
            "time": np.where(np.isnan(age), occasion - first[animal], age).astype(int),
            "known_age": ~np.isnan(age),
            "died": occasion == last[animal],
            "followed": ~np.isin(year, poor_years),
        }
    )

    caveats = []
    if len(poor_years):
        message = (
            f"Survival from {', '.join(map(str, poor_years))} is left out, because animals that "
            "survived then had an unusually poor chance of being seen again."
        )
        caveats.append(Caveat("frailty_years_left_out", message, "note"))
    if (loss := lost[rows["followed"]].mean()) > _MANY_MISSED:
        message = (
            f"About {loss:.0%} of the animals that survive a year are never seen again, and the "
            "Cox models count them as deaths. The curves are too low, hazard ratios are pulled "
            "towards 1, and a year or family that is hard to find looks like one that dies."
        )
        caveats.append(Caveat("frailty_missed_sightings", message))
    return Episodes(rows, tuple(caveats))
