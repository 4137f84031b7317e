"""The Sobol' indices, the state model and the scenarios."""

import pandas as pd

from neflow.core.output import Output
from neflow.report.cells import intervals, make_table, pick
from neflow.report.document import Block, Figure, Section
from neflow.report.drawing import finish, height_for, label_rows, panels, rows
from neflow.report.findings import Findings, meaning_of
from neflow.report.style import BLUE, GREY, ORANGE, VERMILION

_MOST_PLOTTED = 10
_MOST_CLASS_ROWS = 40
_LEVELS = {
    "population": "Ne/N, on its two parts",
    "class": "Ne/N, on each class",
    "individual": "An animal's reproductive value",
}


def sobol_section(output: Output, label: str) -> Section:
    levels = {
        level: table.head(_MOST_CLASS_ROWS)
        if level == "individual"
        else table.nlargest(_MOST_PLOTTED, "total")
        for level, table in output.tables["sobol"].groupby("level", sort=False)
    }
    heights = [len(table) + 1 for table in levels.values()]
    canvas, each = panels(
        height=0.9 + 0.22 * sum(heights), nrows=len(levels), sharex=True, height_ratios=heights
    )
    for axes, (level, table) in zip(each, levels.items(), strict=True):
        rows(axes, table, "first_order", color=ORANGE, marker="s", shift=0.17, label="First order")
        rows(axes, table, "total", shift=-0.17, label="Total")
        label_rows(axes, list(table["label"]))
        axes.set_title(_LEVELS[level], loc="left")
    each[-1].set(xlabel="Sobol' index", xlim=(-0.03, 1.03))
    canvas.legend(*each[0].get_legend_handles_labels(), loc="outside lower right", ncols=2)
    caption = (
        "The share of the variation that each input explains alone (first order) and with its "
        f"interactions (total), with 95% intervals. Ne/N's {_MOST_PLOTTED} chief inputs are shown."
    )
    blocks: list[Block] = [meaning_of(output), finish(canvas, "sobol", caption, label)]
    return Section("What Ne/N is sensitive to", blocks, "drivers/")


def states_section(findings: Findings) -> Section:
    states = findings.table("states", "states")
    canvas, (axes,) = panels(height=height_for(len(states)) + 0.2)
    rows(axes, states, "ne_over_n")
    label_rows(axes, list(states["label"]))
    for ratio in states.loc[states["model"] == "age", "ne_over_n"]:
        axes.axvline(ratio, color=GREY, ls=":", lw=1)
    axes.set_xlabel("Ne/N")
    caption = (
        "Ne/N with and without carry-over of breeding success (autocorrelation), and its link to "
        "survival (covariance), with 95% intervals. The dotted line is the model with age alone."
    )
    columns = {
        "Model": states["label"],
        "Demographic variance": intervals(states, "demographic_variance"),
        "Generation time": intervals(states, "generation_time"),
        "Ne/N": intervals(states, "ne_over_n"),
    }
    return Section(
        "Does one year's success carry over?",
        [
            findings.meaning("states"),
            finish(canvas, "states", caption, findings.label),
            make_table("The models in figures.", columns, folded=True),
        ],
        "drivers/",
    )


def scenarios_section(findings: Findings) -> Section:
    scenarios = findings.table("scenarios", "scenarios")
    elasticities = findings.table("scenarios", "scenarios_elasticities")
    elasticities = elasticities.sort_values("ne_over_n", key=abs, ascending=False)
    outcomes = {
        "Action": scenarios["description"],
        "λ": intervals(scenarios, "lambda"),
        "Ne/N": intervals(scenarios, "ne_over_n", 2),
        "Ne": intervals(scenarios, "ne", 2),
        "Heterozygosity kept": intervals(scenarios, "heterozygosity"),
        **pick(scenarios, trade_off="Higher Ne/N, but fewer animals"),
    }
    responses = {
        heading: intervals(elasticities, name, 2)
        for name, heading in (("ne_over_n", "Ne/N"), ("lambda", "λ"), ("generation_time", "T"))
    }
    horizon = scenarios["horizon"].iloc[0]
    return Section(
        "What a manager could change",
        [
            findings.meaning("scenarios"),
            _actions_figure(scenarios[scenarios["rank"].notna()], findings.label),
            make_table(f"Each action after {horizon} years, best first.", outcomes, folded=True),
            make_table(
                "Elasticities: the percentage change for a 1% rise in each rate.",
                pick(elasticities, label="Rate") | responses,
                folded=True,
            ),
        ],
        "drivers/",
    )


def _actions_figure(actions: pd.DataFrame, label: str) -> Figure:
    shown = actions.head(_MOST_PLOTTED)
    canvas, three = panels(3, height=height_for(len(shown)) + 0.4, sharey=True)
    colours = [VERMILION if trade_off else BLUE for trade_off in shown["trade_off"]]
    effects = {"loss_change": "Diversity lost", "n_change": "Animals", "ne_over_n_change": "Ne/N"}
    for axes, (effect, title) in zip(three, effects.items(), strict=True):
        rows(axes, shown, effect, scale=100, color=colours)
        axes.axvline(0, color=GREY, lw=0.7)
        axes.set(title=title, xlabel="Change (%)")
        axes.tick_params(axis="y", length=0)
        axes.locator_params(axis="x", nbins=3)
    label_rows(three[0], list(shown["description"]), width=48)
    caption = (
        f"The best {len(shown)} of {len(actions)} actions, against doing nothing, with 95% "
        "intervals. Further left in the first panel is better. Orange marks an action that raises "
        "Ne/N but shrinks the population."
    )
    return finish(canvas, "scenarios", caption, label)
