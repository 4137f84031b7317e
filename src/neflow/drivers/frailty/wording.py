"""What the frailty estimates mean, and when not to trust them."""

import numpy as np
import pandas as pd

from neflow.core.output import Caveat


def meaning(estimates: pd.DataFrame) -> Caveat:
    kinship = estimates[estimates["term"] == "kinship_variance"].dropna()
    kinship = kinship.sort_values("stage", ascending=False)
    if kinship.empty:
        message = "The pedigree is too thin to say whether families differ in survival."
        return Caveat("frailty_meaning", message, "note")
    findings = [
        f"{row.estimate:.2f} ({row.lower:.2f} to {row.upper:.2f}) for {row.stage}s"
        for row in kinship.itertuples()
    ]
    message = f"The kinship variance in the log risk of death is {' and '.join(findings)}. "
    clear = kinship[kinship["lower"] > 0]
    if clear.empty:
        message += (
            "No difference between families is shown, so this gives no reason to lower the "
            "demographic Ne, though one as large as an upper limit is not ruled out."
        )
    else:
        largest = clear.loc[clear["estimate"].idxmax()]
        message += (
            f"Families differ: one standard deviation multiplies the {largest['stage']} risk by "
            f"{np.exp(np.sqrt(largest['estimate'])):.1f}, whether through genes or through shared "
            "nests and territories. The demographic Ne counts siblings that die together before "
            "their first census, but not an advantage that lasts over years or generations, so "
            "the true Ne may be lower."
        )
    return Caveat("frailty_meaning", message, "note")


def ties_caveat(mortality: float, stage: str) -> Caveat:
    return Caveat(
        "frailty_heavy_ties",
        f"{mortality:.0%} of the {stage}s die each year, on dates that are not known. With so many "
        "ties, the Cox model's hazard ratios are too near 1, its variances too small, and its "
        "ranking too ready to drop them. Quote frailty_grouped.tsv, which allows for the ties, as "
        "the summary does.",
    )


def hazard_caveats(hazards: pd.DataFrame, stage: str) -> list[Caveat]:
    changing = hazards.loc[hazards["p_value"] * len(hazards) < 0.05, "term"]
    if changing.empty:
        return []
    message = (
        f"The {stage} hazard ratio of {', '.join(changing)} changes with age (P < 0.05 after "
        "allowing for the number of terms), so its estimate is an average over ages."
    )
    return [Caveat("frailty_not_proportional", message)]
