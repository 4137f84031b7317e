"""Which action buys most, in plain sentences."""

from typing import Any

import pandas as pd

from neflow.core.output import Caveat
from neflow.drivers.labels import more_or_less, with_interval
from neflow.drivers.scenarios.tables import NOTICEABLE

_CLEAR_WINNER = 0.8
_MOST_TRADE_OFFS = 3


def meaning(table: pd.DataFrame, named: bool) -> Caveat:
    """`named`: the scenarios are the user's, and go by the user's names."""
    baseline, *actions = table.itertuples()
    horizon = f"{baseline.horizon} year{'s' if baseline.horizon > 1 else ''}"

    def call(row: Any) -> str:
        return f"'{row.scenario}' ({row.description})" if named else row.description

    if pd.isna(baseline.n):
        size = f"With no change, λ is {table['lambda'].iloc[0]:.3f}."
    else:
        size = (
            f"With no change, {horizon} from now there would be {baseline.n:,.0f} animals and an "
            f"Ne of {baseline.ne:,.0f}, with {baseline.heterozygosity:.1%} of today's "
            "heterozygosity."
        )
    sentences = [size]
    helpful = [row for row in actions if row.loss_change < -NOTICEABLE]
    if helpful:
        best = helpful[0]
        sentences.append(
            f"The action that keeps most diversity over {horizon} is {call(best)}: it is lost "
            f"{_loss(best)}. {_reason(best)}"
        )
        if len(helpful) > 1:
            sentences.append(f"Next comes {call(helpful[1])}: {_loss(helpful[1])}.")
        if best.chance_best < _CLEAR_WINNER:
            sentences.append(
                f"The order is uncertain: the first wins in {best.chance_best:.0%} of the "
                "bootstrap replicates."
            )
    else:
        sentences.append(f"No scenario slows the loss of diversity over {horizon}.")

    trade_offs = [row for row in actions if row.trade_off]
    for row in trade_offs[:_MOST_TRADE_OFFS]:
        sentences.append(
            f"Beware of {call(row)}: Ne/N is {more_or_less(row.ne_over_n_change)}, but the "
            f"population is {more_or_less(row.n_change, 'larger', 'smaller')}, and diversity is "
            f"lost {_loss(row)}."
        )
    if len(trade_offs) > _MOST_TRADE_OFFS:
        sentences.append("The table marks the others that do the same.")
    if actions and actions[-1].loss_change > NOTICEABLE and not actions[-1].trade_off:
        sentences.append(f"Worst is {call(actions[-1])}: diversity is lost {_loss(actions[-1])}.")
    return Caveat("scenarios_meaning", " ".join(sentences), "note")


def _loss(row: Any) -> str:
    limits = row.loss_change_lower, row.loss_change_upper
    return with_interval(row.loss_change, *limits, "faster", "more slowly")


def _reason(row: Any) -> str:
    size = "the same size"
    if abs(row.n_change) > NOTICEABLE:
        size = more_or_less(row.n_change, "larger", "smaller")
    if pd.isna(row.ne_over_n_change):
        return f"The population ends {size}."
    ratio = more_or_less(row.ne_over_n_change)
    if abs(row.ne_over_n_change) <= NOTICEABLE:
        ratio = "unchanged"
    return f"The population ends {size}, with Ne/N {ratio}."
