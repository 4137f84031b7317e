"""One method's line in the comparison."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from neflow.core.output import Caveat
from neflow.genetics.abc.result import Posterior
from neflow.reconcile.counts import Count, Years
from neflow.reconcile.inverse import InverseNe

COLUMNS = [
    *("method", "estimate", "lower", "upper", "n", "n_definition", "ne_over_n"),
    *("first_year", "last_year", "delta_f", "flags", "kind", "source"),
    *("n_first_year", "n_last_year", "common_n", "common_n_definition", "ne_over_common_n", "best"),
]
NO_NE = InverseNe(math.nan, math.nan, math.nan)


@dataclass(frozen=True, kw_only=True)
class Row:
    method: str
    kind: str
    source: str
    inverse_ne: InverseNe
    years: Years | None
    n: Count
    common_n: Count
    caveats: tuple[Caveat, ...]
    ratio_without_n: float = math.nan  # a life table gives Ne/N even with no census
    posterior: Posterior | None = None

    @property
    def has_ne(self) -> bool:
        return not math.isnan(self.inverse_ne.value)

    def probability_below(self, ne: float) -> float:
        if self.posterior is None:
            return self.inverse_ne.probability_below(ne)
        if not self.posterior.prior.lower < ne < self.posterior.prior.upper:
            return math.nan  # the prior alone would answer
        return min(float(self.posterior.weights[self.posterior.draws < ne].sum()), 1.0)


def comparison_table(rows: Sequence[Row], best: str | None, simulated: bool) -> pd.DataFrame:
    table = pd.DataFrame([_cells(row, best, simulated) for row in rows], columns=COLUMNS)
    years = [column for column in COLUMNS if column.endswith("_year")]
    return table.astype(dict.fromkeys(years, "Int64") | {"best": bool})


def _cells(row: Row, best: str | None, simulated: bool) -> tuple[object, ...]:
    estimate, lower, upper = row.inverse_ne.sizes
    ratio, common_ratio = (
        estimate / count.n if row.has_ne else row.ratio_without_n for count in (row.n, row.common_n)
    )
    flags = ["simulated"] if simulated else []
    flags += [caveat.code for caveat in row.caveats if caveat.level == "warning"]
    return (
        row.method,
        estimate,
        lower,
        upper,
        row.n.n,
        row.n.definition,
        ratio,
        *(row.years or (None, None)),
        max(row.inverse_ne.value, 0) / 2,
        ";".join(dict.fromkeys(flags)),
        row.kind,
        row.source,
        *(row.n.years or (None, None)),
        row.common_n.n,
        row.common_n.definition,
        common_ratio,
        row.method == best,
    )
