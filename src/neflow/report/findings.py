"""One population's results, as the report reads them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from neflow.core.output import Caveat, Output
from neflow.reconcile.result import Reconciliation


@dataclass(frozen=True)
class Findings:
    name: str
    config: Mapping[str, Any]  # the population's entry
    stages: Mapping[str, Output]  # those that ran
    reconciliation: Reconciliation
    census: pd.DataFrame | None = None

    @property
    def label(self) -> str:
        return f"{self.name} (simulated data)" if self.config.get("simulated") else self.name

    @property
    def comparison(self) -> pd.DataFrame:
        return self.reconciliation.tables["comparison"]

    @property
    def caveats(self) -> list[Caveat]:
        """Each once. A driver's caveats concern that driver alone, and are left for its section."""
        outputs = (output for output in self.stages.values() if not meaning_of(output))
        return list(dict.fromkeys(caveat for output in outputs for caveat in output.caveats))

    @property
    def codes(self) -> set[str]:
        return {caveat.code for caveat in self.caveats}

    def table(self, stage: str, stem: str) -> pd.DataFrame:
        return self.stages[stage].tables[stem]

    def values(self, stage: str, stem: str) -> dict[str, Any]:
        """A table of quantities and values."""
        table = self.table(stage, stem)
        return dict(zip(table["quantity"], table["value"], strict=True))

    def estimates(self, stage: str, stem: str) -> pd.DataFrame:
        """A table of quantities with intervals, indexed by quantity."""
        return self.table(stage, stem).set_index("quantity")

    def meaning(self, driver: str) -> str:
        return meaning_of(self.stages[driver])


def other_caveats(driver: Output) -> list[Caveat]:
    return [caveat for caveat in driver.caveats if not caveat.code.endswith("_meaning")]


def meaning_of(driver: Output) -> str:
    return " ".join(c.message for c in driver.caveats if c.code.endswith("_meaning"))
