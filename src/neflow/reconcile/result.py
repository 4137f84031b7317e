"""What the reconciliation hands to the report."""

from dataclasses import dataclass
from typing import Literal

from neflow.core.arrays import Floats
from neflow.core.output import Output

THRESHOLDS = (50, 100, 500, 1000)

Verdict = Literal["agrees", "higher", "lower"]


@dataclass(frozen=True, kw_only=True)
class Reconciliation(Output):
    """The texts are whole sentences. `caveats` holds only those that this stage adds."""

    best: str | None  # the method to quote; None if no row has an Ne
    best_reason: str
    withheld: str | None  # why there is no combined estimate
    verdict: Verdict | None  # on the observed LD estimate; None if it was not tested
    verdict_text: str
    generation_time: float  # NaN if unknown
    expected_inverse_ne: Floats  # the simulated LD estimates, as 1/Ne
