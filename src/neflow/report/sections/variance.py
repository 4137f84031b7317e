"""Where the demographic variance comes from, and how sure Ne/N is."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from neflow.report.cells import make_table, pick, with_interval
from neflow.report.document import Block, Figure, Section
from neflow.report.drawing import SEX_STYLES, age_ticks, column, finish, legend_below, panels
from neflow.report.findings import Findings
from neflow.report.style import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION

_PARTS = {
    "survival": ("Survival", BLUE),
    "reproduction": ("Reproduction", ORANGE),
    "covariance": ("Their covariance", GREEN),
    "mendelian": ("Mendelian", PURPLE),
}
_RESAMPLED = {
    "lambda": "λ",
    "generation_time": "Generation time",
    "demographic_variance": "Demographic variance",
    "ne_over_n": "Ne/N",
}


def variance_section(findings: Findings) -> Iterator[Section]:
    if "demography" not in findings.stages:
        return
    summary = findings.estimates("sizes", "summary")
    blocks: list[Block] = [
        "Genes drift because animals of one sex and age differ, by chance, in what they pass on. "
        "That difference, the demographic variance, is "
        f"{with_interval(*summary.loc['demographic_variance'])}. With the generation time it gives "
        f"Ne/N = {with_interval(*summary.loc['ne_over_n'])}, where N is all animals aged one "
        "or more.",
        _parts_figure(findings),
    ]
    if len(replicates := findings.table("demography", "bootstrap")):
        blocks.append(_bootstrap_figure(replicates, summary, findings.label))
    if len(others := findings.table("demography", "alternatives")) > 1:
        columns = pick(others, description="With", **{"lambda": "λ"})
        columns |= pick(others, generation_time="Generation time", ne_over_n="Ne/N")
        columns["Change in Ne/N"] = [f"{x:+.1%}" if abs(x) > 0 else "" for x in others["change"]]
        blocks.append(make_table("How much the choices made here matter.", columns))
    yield Section("Why Ne is what it is", blocks, "demography/")


def _parts_figure(findings: Findings) -> Figure:
    variance, rates = (findings.table("demography", stem) for stem in ("variance", "vital_rates"))
    shares = rates[rates["quantity"] == "stable_share"].set_index(["sex", "age"])["estimate"]
    canvas, both = panels(2, height=2.9, sharey=True)
    for axes, sex in zip(both, SEX_STYLES, strict=True):
        rows = variance[variance["sex"] == sex]
        above, below = np.zeros(len(rows)), np.zeros(len(rows))
        for part, (name, colour) in _PARTS.items():
            heights = column(rows, part) * shares[sex][rows["age"]].to_numpy()
            base = np.where(heights < 0, below, above)
            axes.bar(rows["age"], heights, 0.7, bottom=base, color=colour, label=name)
            above, below = above + heights.clip(min=0), below + heights.clip(max=0)
        limits = column(rows, "contribution_lower"), column(rows, "contribution_upper")
        axes.vlines(rows["age"], *limits, color="black", lw=1)
        axes.use_sticky_edges = False
        axes.set_title(f"{sex.capitalize()}s")
        age_ticks(axes, rows["age"].max())
    both[0].set_ylabel("Contribution to the variance")
    legend_below(canvas, both[0])
    caption = (
        "The demographic variance by sex, age and cause: each class's variance times its share of "
        "the population. Black lines, where the data give them, are 95% intervals of the totals."
    )
    return finish(canvas, "variance", caption, findings.label)


def _bootstrap_figure(replicates: pd.DataFrame, summary: pd.DataFrame, label: str) -> Figure:
    canvas, four = panels(4, height=2.0)
    for axes, (quantity, name) in zip(four, _RESAMPLED.items(), strict=True):
        values = column(replicates, quantity)
        estimate, *limits = summary.loc[quantity]
        # Rounded, or a figure that is fixed by design would be binned by its rounding error.
        axes.hist(values[~np.isnan(values)].round(9), bins=30, color=SKY)
        axes.axvline(estimate, color=VERMILION)
        for limit in limits:
            axes.axvline(limit, color=VERMILION, ls=":", lw=1)
        axes.set(xlabel=name, yticks=[])
        axes.locator_params(axis="x", nbins=3)
        axes.spines["left"].set_visible(False)
    caption = (
        f"The first {len(replicates):,} bootstrap replicates. The solid line is the estimate, and "
        "the dotted lines are its 95% interval."
    )
    return finish(canvas, "bootstrap", caption, label)
