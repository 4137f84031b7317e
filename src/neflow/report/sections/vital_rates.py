"""The vital rates, the matrix's u and v, and the distribution of recruits."""

from collections.abc import Iterator

import pandas as pd

from neflow.report.cells import intervals, make_table, pick, with_interval
from neflow.report.document import Block, Figure, Section, Table
from neflow.report.drawing import (
    SEX_STYLES,
    age_ticks,
    finish,
    legend_below,
    panels,
    points,
    whole_ticks,
)
from neflow.report.findings import Findings

_PLOTTED = {
    "survival": "Survival",
    "recruits": "Recruits a year",
    "stable_share": "Stable share, u",
    "reproductive_value": "Reproductive value, v",
}
_FROM_NESTS = {"breeding_probability": "Breeds", "young_per_attempt": "Young an attempt"}


def vital_rates_section(findings: Findings) -> Iterator[Section]:
    if "demography" not in findings.stages:
        return
    summary, rates = (
        findings.estimates("sizes", "summary"),
        findings.table("demography", "vital_rates"),
    )
    sex_ratio = findings.table("demography", "sex_ratio")
    estimate, lower, upper = summary.loc["lambda"]
    growth = f"{estimate:.3f}" + (f" ({lower:.3f} to {upper:.3f})" if pd.notna(lower) else "")
    blocks: list[Block] = [
        f"At these rates, numbers are multiplied each year by λ = "
        f"{growth}. The generation time, the mean age of parents, is "
        f"{with_interval(*summary.loc['generation_time'])} years. A recruit is a young animal that "
        "is alive at the next census.",
        _rates_figure(rates, findings.label),
        _rates_table(rates),
        make_table(
            "Tests of an even sex ratio.",
            pick(sex_ratio, group="Among", females="Females", males="Males", unsexed="Unsexed")
            | pick(sex_ratio, chi_squared="χ²", p="P"),
            folded=True,
        ),
    ]
    if len(recruits := findings.table("demography", "recruits")):
        blocks.append(_recruits_figure(recruits, findings.label))
    yield Section("Vital rates", blocks, "demography/")


def _rates_figure(rates: pd.DataFrame, label: str) -> Figure:
    canvas, four = panels(2, height=4.2, nrows=2)
    for axes, (quantity, title) in zip(four, _PLOTTED.items(), strict=True):
        for shift, (sex, style) in zip((-0.06, 0.06), SEX_STYLES.items(), strict=True):
            rows = rates[(rates["quantity"] == quantity) & (rates["sex"] == sex)]
            points(axes, rows["age"] + shift, rows, label=f"{sex.capitalize()}s", **style)
        age_ticks(axes, rates["age"].max())
        axes.set(ylabel=title, ylim=(0, 1.04 if quantity == "survival" else None))
    legend_below(canvas, four[0])
    caption = (
        "Vital rates by sex and age, with 95% intervals where the data give them. Each sex's last "
        "age stands for all older ones. u is a class's share of the population in the long run, "
        "and v is what one of its animals contributes to future generations."
    )
    return finish(canvas, "vital_rates", caption, label)


def _rates_table(rates: pd.DataFrame) -> Table:
    cells = rates.assign(text=intervals(rates, digits=2))
    wide = cells.pivot(index=["sex", "age"], columns="quantity", values="text").reset_index()
    is_pooled = wide["age"] == wide.groupby("sex")["age"].transform("max")
    wide["age"] = wide["age"].astype(str) + is_pooled.map({True: "+", False: ""})
    headings = {name: title for name, title in (_FROM_NESTS | _PLOTTED).items() if name in wide}
    return make_table("The rates in figures.", pick(wide, sex="Sex", age="Age", **headings), True)


def _recruits_figure(recruits: pd.DataFrame, label: str) -> Figure:
    canvas, (axes,) = panels(height=2.3)
    for shift, (sex, style) in zip((-0.2, 0.2), SEX_STYLES.items(), strict=True):
        rows = recruits[recruits["sex"] == sex]
        if total := rows["animal_years"].sum():
            shares, name = 100 * rows["animal_years"] / total, f"{sex.capitalize()}s"
            axes.bar(rows["recruits"] + shift, shares, 0.38, color=style["color"], label=name)
    axes.set(xlabel="Recruits on record in a year", ylabel="Animal-years (%)")
    whole_ticks(axes)
    axes.legend()
    caption = "How many recruits an animal has in a year. The more uneven this is, the lower is Ne."
    return finish(canvas, "recruits", caption, label)
