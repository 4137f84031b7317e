"""Differences between animals and families: repeatability, frailty and maturation."""

import numpy as np

from neflow.report.cells import make_table, pick, terms_table, words
from neflow.report.document import Section
from neflow.report.drawing import (
    SEX_STYLES,
    column,
    finish,
    legend_below,
    panels,
    points,
    whole_ticks,
)
from neflow.report.findings import Findings
from neflow.report.style import GREEN, GREY

_GROUP_STYLES = {
    "all": {"color": GREY},
    "unknown_age": {"color": GREEN, "ls": ":"},
    **{sex: {"color": style["color"], "ls": "--"} for sex, style in SEX_STYLES.items()},
}


def repeatability_section(findings: Findings) -> Section:
    pairs = findings.table("repeatability", "repeatability_pairs")
    canvas, (axes,) = panels(height=2.6)
    for shift, (sex, style) in zip((-0.04, 0.04), SEX_STYLES.items(), strict=True):
        if len(rows := pairs[pairs["sex"] == sex]):
            x = rows["recruits"] + shift
            points(axes, x, rows, "next_recruits", label=f"{sex.capitalize()}s", **style)
            axes.plot(x, column(rows, "expected"), color=style["color"], ls=":", lw=1)
    axes.set(xlabel="Recruits this year", ylabel="Mean recruits next year", ylim=(0, None))
    whole_ticks(axes)
    legend_below(canvas, axes)
    caption = (
        "Next year's success against this year's, with 95% intervals. The last point includes "
        "higher counts. The dotted lines are what animals that were all alike would show."
    )
    terms = findings.table("repeatability", "repeatability")
    return Section(
        "Do the same animals keep breeding well?",
        [
            findings.meaning("repeatability"),
            finish(canvas, "repeatability", caption, findings.label),
            terms_table("The Poisson mixed model.", terms, "sex", folded=True),
        ],
        "drivers/",
    )


def frailty_section(findings: Findings) -> Section:
    tables = findings.stages["frailty"].tables
    canvas, (left, right) = panels(2, height=2.8)
    curves = tables["frailty_curves"]
    for group, rows in curves[curves["stage"] == "adult"].groupby("group", sort=False):
        style = _GROUP_STYLES[group]
        left.step(rows["time"], rows["survival"], where="post", label=words(group), **style)
        limits = column(rows, "lower"), column(rows, "upper")
        left.fill_between(
            rows["time"], *limits, step="post", color=style["color"], alpha=0.12, lw=0
        )
    left.set(
        xlabel="Age (if unknown, years since first seen)",
        ylabel="Share still alive",
        ylim=(0, 1.04),
    )
    by_stage = tables["frailty_years"].groupby("stage", sort=False)
    for (stage, rows), marker in zip(by_stage, "os", strict=False):
        right.plot(rows["year"], column(rows, "survival"), marker=marker, ms=3, lw=1, label=stage)
    right.set(xlabel="Year", ylabel="Yearly survival", ylim=(0, 1.04))
    for axes in (left, right):
        whole_ticks(axes)
        axes.legend(fontsize=8)
    caption = "Kaplan-Meier curves for adults, with 95% bands, and the survival of each year."
    models = tables["frailty_models"]
    ranking = pick(models, stage="Stage", covariates="Covariates", frailties="Frailties")
    return Section(
        "Do families differ in survival?",
        [
            findings.meaning("frailty"),
            finish(canvas, "frailty", caption, findings.label),
            terms_table("The Cox models.", tables["frailty"], "stage", folded=True),
            terms_table(
                "The same, allowing for deaths being known only to the year.",
                tables["frailty_grouped"],
                "stage",
                folded=True,
            ),
            make_table("The models by AIC.", ranking | pick(models, delta_aic="ΔAIC"), True),
            terms_table(
                "Tests of proportional hazards.", tables["frailty_hazards"], "stage", folded=True
            ),
        ],
        "drivers/",
    )


def maturation_section(findings: Findings) -> Section:
    grid = findings.table("maturation", "maturation")
    rate = findings.values("maturation", "maturation_rates")["illustrated_rate"]
    canvas, both = panels(2, height=2.8)
    for correlation, rows in grid[np.isclose(grid["maturation_rate"], rate)].groupby("correlation"):
        for axes, name in zip(both, ("lambda", "ne_over_n"), strict=True):
            axes.plot(rows["spread"], column(rows, name), label=f"r = {correlation:g}")
    for axes, name in zip(both, ("λ", "Ne/N"), strict=True):
        axes.set(xlabel="Spread in the rate of maturation", ylabel=name)
    legend_below(canvas, both[0], columns=5)
    caption = (
        "What slow and fast types would do to growth and Ne/N, by how much they differ and how "
        f"closely young resemble their parents (r). On average, {rate:.0%} mature each year."
    )
    figure = finish(canvas, "maturation", caption, findings.label)
    meaning = findings.meaning("maturation")
    return Section("Would differences in maturation matter?", [meaning, figure], "drivers/")
