"""States and transitions as the records show them, for any weights on the animals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from neflow.core.arrays import Floats, Ints
from neflow.core.errors import AnalysisError
from neflow.core.records import FEMALE, MALE
from neflow.drivers.states.association import odds_table, ratio
from neflow.drivers.states.bins import default_bins, states_of
from neflow.drivers.states.calibration import ObservedStates
from neflow.drivers.states.settings import StatesSettings
from neflow.drivers.states.spans import Spans


@dataclass(frozen=True)
class StateRecords:
    """rows: the animal-years of known class and breeding, with animal (an index into ids), span,
    stratum (one class in one year), state, and previous (last year's state; -1 if unknown).
    """

    rows: pd.DataFrame
    ids: pd.Index
    bins: dict[str, tuple[int, ...]]  # by sex
    span_count: int

    @property
    def state_count(self) -> int:
        return max(map(len, self.bins.values()))

    @property
    def pairs(self) -> pd.DataFrame:
        return self.rows[self.rows["previous"] >= 0]


def state_records(years: pd.DataFrame, spans: Spans, settings: StatesSettings) -> StateRecords:
    """`years` is the demographic stage's table of animal-years."""
    rows = years[years["sex"].isin([FEMALE, MALE]) & (years["recruit_chance"] > 0)].copy()
    rows["state"], bins = 0, {}
    for sex, own in ((FEMALE, settings.female), (MALE, settings.male)):
        recruits = rows.loc[rows["sex"] == sex, "recruits"].to_numpy(float)
        bins[sex] = own.bins or default_bins(recruits)
        rows.loc[rows["sex"] == sex, "state"] = states_of(recruits, bins[sex])

    # Last year's state counts even if the animal's class was not known then.
    earlier = rows[["id", "year", "state"]].rename(columns={"state": "previous"})
    rows = rows[rows["age_class"] >= 0].merge(
        earlier.assign(year=earlier["year"] + 1), how="left", on=["id", "year"]
    )
    rows["previous"] = rows["previous"].fillna(-1).astype(int)
    if not (rows["previous"] >= 0).any():
        raise AnalysisError(
            "No animal's breeding is known in two years running, so the state model has no "
            "transitions",
            "Widen `years`, or switch drivers.states off.",
        )
    rows["animal"], ids = pd.factorize(rows["id"])
    rows["span"] = spans.of_class[rows["age_class"].to_numpy(int)]
    rows["stratum"] = rows.groupby(["age_class", "year"]).ngroup()
    return StateRecords(rows, ids, bins, spans.count)


def observe_states(records: StateRecords, weights: Floats, spans: Spans) -> ObservedStates:
    """`weights` is (replicates, animals). Each class is given the figures of its span."""
    rows, states = records.rows, records.state_count
    by_state = _Tally(rows, weights, ("span", records.span_count), ("state", states))
    counts, recruits = by_state.sum(), rows["recruits"].to_numpy(float)
    mean = ratio(by_state.sum(recruits), counts)
    variance = ratio(by_state.sum(recruits**2), counts) - mean**2
    # With no records, all are put in one state, which leaves the age model's rates as they are.
    shares = ratio(counts, counts.sum(axis=-1, keepdims=True), otherwise=np.eye(states)[0])
    fates = rows.assign(died=~rows["survived"].astype(bool))
    survival = _odds(records, fates, weights, ("state", states), ("died", 2))[..., 0]
    transitions = _odds(records, records.pairs, weights, ("previous", states), ("state", states))
    return ObservedStates(
        *(values[:, spans.of_class] for values in (shares, mean, variance, survival, transitions))
    )


def _odds(
    records: StateRecords, rows: pd.DataFrame, weights: Floats, *axes: tuple[str, int]
) -> Floats:
    span_of_stratum = records.rows.groupby("stratum")["span"].first().to_numpy()
    strata = ("stratum", len(span_of_stratum))
    return odds_table(
        _Tally(rows, weights, strata, *axes).sum(),
        _Tally(rows, weights**2, strata).sum(),
        np.eye(records.span_count)[:, span_of_stratum],
    )


class _Tally:
    """Weighted sums over the cells of a table whose axes are columns of `rows`, with sizes."""

    def __init__(self, rows: pd.DataFrame, weights: Floats, *axes: tuple[str, int]) -> None:
        self.weights, self.shape = weights, tuple(size for _, size in axes)
        positions = tuple(rows[name].to_numpy(int) for name, _ in axes)
        self.cells: Ints = np.ravel_multi_index(positions, self.shape)
        self.animals = rows["animal"].to_numpy()

    def sum(self, values: Floats | float = 1.0) -> Floats:
        amounts = np.broadcast_to(values, self.cells.shape)
        size = (self.weights.shape[1], int(np.prod(self.shape)))
        by_animal = csr_array((amounts, (self.animals, self.cells)), shape=size)
        return (self.weights @ by_animal).reshape(len(self.weights), *self.shape)
