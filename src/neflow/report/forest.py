"""Estimates of Ne on a log axis, where an estimate or its limit may be infinite."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from neflow.reconcile.result import THRESHOLDS
from neflow.report.cells import METHOD_NAMES, with_interval
from neflow.report.document import Chapter, Figure
from neflow.report.drawing import finish, height_for, label_rows, log_scale, panels
from neflow.report.style import BLUE, GREEN, GREY, VERMILION

_MOST_ROWS = 120
_SOURCE_MARKS = {"genotypes": (VERMILION, "s"), "both": (GREEN, "D")}
_DEMOGRAPHIC_MARK = (BLUE, "o")


def set_ne_axis(axes: Axes, table: pd.DataFrame, also: Sequence[float] = ()) -> None:
    values = np.append(table[["estimate", "lower", "upper"]].to_numpy(dtype=float), also)
    finite = values[np.isfinite(values) & (values > 0)]
    low, high = (finite.min(), finite.max()) if finite.size else (10, 1000)
    log_scale(axes, "x", low / 1.5, high * 1.6)
    axes.set_xlabel("Effective population size, Ne")


def draw_estimate(
    axes: Axes, place: float, row: pd.Series, colour: str = BLUE, marker: str = "o"
) -> None:
    """Whatever is infinite ends in an arrowhead at the right edge."""
    edge = axes.get_xlim()[1]
    estimate, lower, upper = (min(row[name], edge) for name in ("estimate", "lower", "upper"))
    axes.plot([lower, upper], [place, place], color=colour, lw=1.5)
    if math.isinf(row["upper"]) or math.isinf(row["estimate"]):
        axes.plot(edge, place, marker=">", color=colour, clip_on=False, ms=6)
    if math.isfinite(row["estimate"]):
        axes.plot(estimate, place, marker=marker, color=colour, ms=5)


def write_values(axes: Axes, texts: Sequence[str]) -> Axes:
    """In a column to the right of the plot."""
    right = axes.twinx()
    right.set(ylim=axes.get_ylim(), frame_on=False)
    right.set_yticks(range(len(texts)), texts)
    right.tick_params(axis="y", length=0, pad=8)
    return right


def forest_plot(chapters: Sequence[Chapter]) -> Figure | None:
    tables = {c.label: c.comparison[c.comparison["estimate"].notna()] for c in chapters}
    tables = {label: table for label, table in tables.items() if len(table)}
    if not tables:
        return None
    is_crowded = sum(map(len, tables.values())) > _MOST_ROWS
    if is_crowded:
        tables = {label: table[table["best"]] for label, table in tables.items()}
        tables = dict(list(tables.items())[:_MOST_ROWS])
    lines = sum(len(table) + 1 for table in tables.values())
    canvas, (axes,) = panels(height=height_for(lines))
    set_ne_axis(axes, pd.concat(tables.values()), also=THRESHOLDS)
    for threshold in THRESHOLDS:
        axes.axvline(threshold, color=GREY, lw=0.7, ls=":", zorder=0)

    labels: list[str] = []
    values: list[str] = []
    for label, table in tables.items():
        labels.append(label)
        values.append("")
        for _, row in table.iterrows():
            mark = _SOURCE_MARKS.get(row["source"], _DEMOGRAPHIC_MARK)
            draw_estimate(axes, len(labels), row, *mark)
            labels.append(METHOD_NAMES[row["method"]] + (" ★" if row["best"] else ""))
            values.append(with_interval(row["estimate"], row["lower"], row["upper"]))
    axes.set_ylim(lines - 0.4, -0.6)
    label_rows(axes, labels, width=44)
    for text, value in zip(axes.get_yticklabels(), values, strict=True):
        text.set_fontweight("normal" if value else "bold")
    axes.spines["left"].set_visible(False)
    write_values(axes, values)
    return finish(
        canvas,
        "forest",
        ("The best estimate of Ne for each population" if is_crowded else "Every estimate of Ne")
        + ", with its 95% interval. ★ marks the one to quote. Blue circles come from births and "
        "deaths, orange squares from genotypes, and green diamonds from both. An arrowhead is "
        "infinity. The dotted lines are the usual thresholds: 50 or 100 against inbreeding, and "
        "500 or 1,000 to keep the capacity to adapt.",
    )
