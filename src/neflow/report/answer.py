"""A population's answer, in a few plain sentences."""

import math
from collections.abc import Iterator

import pandas as pd

from neflow.report.cells import chance, interval, percent, shown
from neflow.report.findings import Findings

_OUTLOOK_YEARS = 50
_THRESHOLD_MEANINGS = {
    50: "where inbreeding is an immediate risk",
    500: "where a population slowly loses its capacity to adapt",
}


def answer(findings: Findings) -> list[str]:
    reconciliation, comparison = findings.reconciliation, findings.comparison
    if reconciliation.best is None:
        return [*_ratio_alone(comparison), reconciliation.best_reason]
    best = comparison.set_index("method").loc[reconciliation.best]
    sentences = [_size(best), *_loss(best, findings), *_thresholds(best, findings)]
    sentences += _cause(findings)
    sentences.append(reconciliation.best_reason)
    return sentences


def _ratio_alone(comparison: pd.DataFrame) -> Iterator[str]:
    ratios = comparison["ne_over_n"].dropna()
    if len(ratios):
        yield f"The effective size is {percent(ratios.iloc[0])} of the animals aged one or more."


def _size(best: pd.Series) -> str:
    if math.isinf(best["estimate"]):
        floor = f" It is probably at least {shown(best['lower'], 2)}."
        return (
            "The sample shows no drift, so the effective size (Ne) is too large for these data to "
            "measure." + (floor if math.isfinite(best["lower"]) else "")
        )
    limits = interval(best["lower"], best["upper"], 2)
    text = f"The effective size (Ne) is about {_about(best['estimate'])}"
    text += f" (95% interval {limits})" if limits else ", with no interval"
    if pd.notna(best["n"]):
        text += f", for {shown(best['n'], 2)} animals ({best['n_definition']})"
    if math.isinf(best["upper"]):
        text += ". The data set no upper limit, so the lower one is the figure to rely on"
    return f"{text}."


def _about(size: float) -> str:
    return shown(float(f"{size:.2g}"), 2)


def _of_best(findings: Findings, stem: str) -> pd.DataFrame:
    table = findings.reconciliation.tables[stem]
    return table[table["method"] == findings.reconciliation.best]


def _loss(best: pd.Series, findings: Findings) -> Iterator[str]:
    if math.isinf(best["estimate"]):
        return
    text = (
        f"At that size, {percent(best['delta_f'])} of its genetic diversity is lost each generation"
    )
    outlook = _of_best(findings, "heterozygosity").set_index("years")["remaining"]
    if _OUTLOOK_YEARS in outlook:
        generation = shown(findings.reconciliation.generation_time, 2)
        text += (
            f" of {generation} years. With no immigrants and no change in numbers, "
            f"{percent(1 - outlook[_OUTLOOK_YEARS])} would be gone in {_OUTLOOK_YEARS} years"
        )
    yield f"{text}."


def _thresholds(best: pd.Series, findings: Findings) -> Iterator[str]:
    chances = _of_best(findings, "thresholds").set_index("threshold")["probability"].dropna()
    for threshold, meaning in _THRESHOLD_MEANINGS.items():
        if threshold in chances:
            likely = chance(chances[threshold]).replace("<", "under ").replace(">", "over ")
            yield f"The chance that Ne is below {threshold}, {meaning}, is {likely}."
            if chances[threshold] > 0.5:
                return
        elif best["estimate"] < threshold:
            yield f"That estimate is below {threshold}, {meaning}."
            return


def _cause(findings: Findings) -> Iterator[str]:
    if "demography" not in findings.stages:
        return
    codes = {caveat.code for caveat in findings.stages["demography"].caveats}
    if codes & {"fathers_unknown", "mothers_unknown"}:
        yield "One sex's breeding success had to be assumed, and Ne may well be lower."
        return
    variance = findings.table("demography", "variance")
    largest = variance.loc[variance["contribution"].idxmax()]
    is_pooled = largest["age"] == variance.loc[variance["sex"] == largest["sex"], "age"].max()
    cause = "survival" if largest["survival"] > largest["reproduction"] else "breeding success"
    share = largest["contribution"] / variance["contribution"].sum()
    yield (
        f"{largest['sex'].capitalize()}s aged {largest['age']}{' or more' if is_pooled else ''} "
        f"cause the largest part of the loss ({share:.0%}), chiefly through "
        f"differences in {cause}."
    )
