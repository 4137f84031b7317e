"""The census, Ne, kinship and inbreeding, year by year."""

from collections.abc import Iterator

import pandas as pd

from neflow.report.cells import intervals, make_table
from neflow.report.document import Block, Figure, Section
from neflow.report.drawing import band, column, finish, legend_below, panels, points, whole_ticks
from neflow.report.findings import Findings
from neflow.report.style import BLUE, GREEN, GREY, PURPLE, VERMILION

_COUNTS = {"total": "All animals", "adults": "Adults", "breeding_pairs": "Breeding pairs"}
_SIZES = {
    "n": "N at the last count",
    "ne": "Ne at the last count",
    "ne_harmonic": "Harmonic mean of Ne",
    "nb": "Nb, from the breeding classes",
}


def over_time_section(findings: Findings) -> Iterator[Section]:
    blocks: list[Block] = []
    if "sizes" in findings.stages and findings.table("sizes", "sizes")["n"].notna().any():
        summary = findings.estimates("sizes", "summary").reindex(list(_SIZES)).dropna(how="all")
        columns = {"Size": summary.index.map(_SIZES), "Estimate": intervals(summary)}
        blocks += [_sizes_figure(findings), make_table("Sizes, with 95% intervals.", columns)]
    elif findings.census is not None and len(findings.census):
        blocks.append(_census_figure(findings.census, findings.label))
    if "pedigree" in findings.stages and len(findings.table("pedigree", "yearly")):
        blocks.append(_kinship_figure(findings.table("pedigree", "yearly"), findings.label))
    if blocks:
        yield Section("Over time", blocks)


def _sizes_figure(findings: Findings) -> Figure:
    sizes = findings.table("sizes", "sizes").dropna(subset="n")
    canvas, (axes,) = panels(height=2.8)
    points(axes, sizes["year"], sizes, "n", color=GREY, label="N, all aged one or more")
    band(axes, sizes["year"], sizes, "ne", color=BLUE, marker="s", ms=3, label="Demographic Ne")
    axes.set(xlabel="Year", ylabel="Animals", ylim=(0, None))
    whole_ticks(axes)
    legend_below(canvas, axes)
    origin = "the census" if (sizes["source"] == "census").any() else "sightings and detection"
    caption = f"N, from {origin}, and Ne. One Ne/N serves for all years, so Ne follows N."
    return finish(canvas, "over_time", caption, findings.label)


def _census_figure(census: pd.DataFrame, label: str) -> Figure:
    canvas, (axes,) = panels(height=2.6)
    for (name, title), marker in zip(_COUNTS.items(), "osD", strict=True):
        if len(counted := census.dropna(subset=name)):
            axes.plot(counted["year"], counted[name], marker=marker, ms=3.5, label=title)
    axes.set(xlabel="Year", ylabel="Count", ylim=(0, None))
    whole_ticks(axes)
    legend_below(canvas, axes)
    return finish(canvas, "over_time", "The census.", label)


def _kinship_figure(yearly: pd.DataFrame, label: str) -> Figure:
    canvas, (left, right) = panels(2, height=2.6, width_ratios=(3, 2))
    left.plot(yearly["year"], column(yearly, "mean_kinship"), color=GREEN, label="Mean kinship")
    inbreeding = column(yearly, "mean_inbreeding")
    left.plot(yearly["year"], inbreeding, color=VERMILION, ls="--", label="Mean inbreeding")
    left.set_ylabel("Coefficient")
    right.plot(yearly["year"], column(yearly, "generations_known"), color=PURPLE)
    right.set_ylabel("Generations known")
    for axes in (left, right):
        axes.set(xlabel="Year", ylim=(0, None))
        whole_ticks(axes)
    left.legend()
    caption = (
        "Kinship and inbreeding in the pedigree as recorded. Founders and unknown parents count as "
        "unrelated, so both start from zero and are too low while few generations are known."
    )
    return finish(canvas, "kinship", caption, label)
