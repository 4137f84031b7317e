"""The Sobol' indices in plain sentences."""

import pandas as pd

from neflow.core.output import Caveat
from neflow.drivers.labels import animals


def meaning(table: pd.DataFrame, variation: str, advice: str) -> Caveat:
    """`variation` names what is being accounted for, such as "the uncertainty in Ne/N"."""
    sentences = []
    population, classes, individuals = (
        table[table["level"] == level].sort_values("total", ascending=False, kind="stable")
        for level in ("population", "class", "individual")
    )
    if len(population) and (population["variation"] != "fixed").all():
        first, second = population.itertuples()
        sentences.append(
            f"The {first.label} has a part in {first.total:.0%} of {variation}, and the "
            f"{second.label} in {second.total:.0%}."
        )
    first, second = classes.head(2).itertuples()
    sentences.append(
        f"With generation time held still, the {first.label} has a part in {first.total:.0%} of "
        f"{variation}; next comes the {second.label} ({second.total:.0%})."
    )
    own = individuals[(individuals["sex"] == first.sex) & (individuals["ages"] == first.ages)]
    cause = next(own.itertuples())
    if cause.total > 0:
        sentences.append(
            f"Differences in {cause.input} make up {cause.total:.0%} of the variance in what "
            f"{animals(first.sex, first.ages)} pass on."
        )
    return Caveat("sobol_meaning", " ".join([*sentences, advice]), "note")


def dependent_inputs(correlation: float) -> Caveat:
    effect = "partly cancel" if correlation < 0 else "add up"
    return Caveat(
        "sobol_dependent_inputs",
        f"Demographic variance and generation time vary together (correlation {correlation:.2f}), "
        f"so their effects on Ne/N {effect}. Sobol' indices vary each input on its own: use them "
        "to rank the inputs, not to divide up the observed spread of Ne/N.",
        "note",
    )
