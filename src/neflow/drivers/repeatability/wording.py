"""What the repeatability means, and when not to trust it."""

import pandas as pd

from neflow.core.output import Caveat
from neflow.demography.result import DemographyResult
from neflow.drivers.repeatability.model import Counts, expected_recruits

# Beyond this variance on the log scale, with counts this rare, Laplace's method is not reliable.
_LARGE_VARIANCE = 2.0
_EVEN_DISPERSION = 0.8


def meaning(estimates: pd.DataFrame, demography: DemographyResult) -> Caveat:
    rows = estimates[estimates["term"] == "repeatability"]
    findings = [
        f"{row.estimate:.2f} ({row.lower:.2f} to {row.upper:.2f}) in {row.sex}s"
        for row in rows.itertuples()
    ]
    message = f"The repeatability of yearly recruits is {' and '.join(findings)}. "
    if not (rows["p_value"] * len(rows) < 0.05).any():
        message += (
            "Lasting differences between animals are not shown, so this gives no reason to lower "
            "the demographic Ne, though a repeatability as high as an upper limit is not ruled out."
        )
        return Caveat("repeatability_meaning", message, "note")
    message += (
        "Some animals do better than others year after year. That tends to lower Ne, and the main "
        "demographic estimate, which treats each year as a fresh draw, leaves it out."
    )
    if (persistent := demography.ne_over_n_persistent) is not None:
        message += (
            f" Its Ne/N is {demography.ne_over_n.estimate:.2f}. With everything that carries over "
            f"between an animal's years, in survival as well, it is {persistent.estimate:.2f}"
        )
        known = len(persistent.draws) > 0
        message += f" ({persistent.lower:.2f} to {persistent.upper:.2f})." if known else "."
    return Caveat("repeatability_meaning", message, "note")


def estimate_caveats(estimates: pd.DataFrame) -> list[Caveat]:
    variances = estimates[estimates["term"].str.endswith("_variance")]
    totals = variances.groupby("sex")["estimate"].sum()
    return [
        Caveat(
            "repeatability_skewed",
            f"The {sex}s' recruits are so uneven (a variance of {total:.1f} on the log scale) that "
            "the Poisson mixed model fits them poorly. The repeatability and its P value may be "
            "far out: rely on ne_over_n_persistent instead.",
        )
        for sex, total in totals[totals > _LARGE_VARIANCE].items()
    ]


def evenness_caveats(counts: Counts, sex: str) -> list[Caveat]:
    squares = ((counts.recruits - expected_recruits(counts)) ** 2).sum()
    fitted = counts.age_class.max() + counts.year.max() + 1
    share_left = max(len(counts.recruits) - fitted, 1) / len(counts.recruits)
    dispersion = squares / counts.recruits.sum() / share_left
    if dispersion >= _EVEN_DISPERSION:
        return []
    message = (
        f"The {sex}s' recruits vary less than Poisson counts do (variance / mean is "
        f"{dispersion:.2f}), as when litters are small. The model then misses lasting differences: "
        "rely on ne_over_n_persistent instead."
    )
    return [Caveat("repeatability_even_counts", message)]
