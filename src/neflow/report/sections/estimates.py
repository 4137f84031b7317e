"""The estimates side by side, whether they agree, and what they foretell."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from neflow.report.cells import METHOD_NAMES, chance, intervals, losses, make_table, pick, shown
from neflow.report.document import Block, Figure, Section, Table
from neflow.report.drawing import finish, panels
from neflow.report.findings import Findings
from neflow.report.style import SKY, VERMILION
from neflow.results.numbers import short_definition, years_text


def estimates_section(findings: Findings) -> Iterator[Section]:
    comparison, reconciliation = findings.comparison, findings.reconciliation
    if comparison.empty:
        return
    verdict, withheld = reconciliation.verdict_text, reconciliation.withheld or ""
    text = withheld if verdict in withheld else f"{verdict} {withheld}"
    blocks: list[Block] = [_comparison_table(comparison), text]
    if len(reconciliation.expected_inverse_ne):
        blocks += [_agreement_figure(findings), *_correction(reconciliation.tables["agreement"])]
    blocks.append(_outlook_table(findings))
    yield Section("The estimates, reconciled", blocks, "reconcile/")


def _comparison_table(comparison: pd.DataFrame) -> Table:
    spans = comparison[["first_year", "last_year"]].to_numpy(dtype=float, na_value=np.nan)
    return make_table(
        "Each estimate has its own years and its own N. The last ratio puts them all on one kind "
        "of N. ΔF is the share of diversity lost each generation.",
        {
            "Method": comparison["method"].map(METHOD_NAMES),
            "Ne (95% interval)": intervals(comparison),
            "Kind": comparison["kind"],
            "Years": [years_text(first, last) for first, last in spans],
            "ΔF": losses(comparison),
            "N": comparison["n"],
            "N counts": comparison["n_definition"].fillna("").map(short_definition),
            **pick(comparison, ne_over_n="Ne/N", ne_over_common_n="Ne / common N"),
        },
    )


def _correction(agreement: pd.DataFrame) -> Iterator[str]:
    if pd.notna(factor := agreement["correction"].iloc[0]):
        yield (
            f"For this life history and sample, an LD estimate is corrected by multiplying it by "
            f"{shown(factor, 2)}. The corrected estimate is {intervals(agreement, 'corrected')[0]}."
        )


def _agreement_figure(findings: Findings) -> Figure:
    canvas, (axes,) = panels(height=2.3)
    ld = findings.table("reconcile", "agreement").iloc[0]
    axes.hist(
        50 * findings.reconciliation.expected_inverse_ne, bins=25, color=SKY, label="Expected"
    )
    axes.axvline(50 / ld["observed"], color=VERMILION, lw=2, label="Observed")
    axes.set(xlabel="Loss each generation by the LD method, 1/(2Ne) (%)", ylabel="Simulations")
    axes.legend()
    caption = (
        "The LD estimate, against those from closed populations simulated with this demography and "
        "sampled in a like way. Further left is a larger Ne; zero or less is infinite."
    )
    return finish(canvas, "agreement", caption, findings.label)


def _outlook_table(findings: Findings) -> Table:
    methods = findings.comparison["method"]
    columns = {"Method": methods.map(METHOD_NAMES)}
    for threshold, rows in findings.table("reconcile", "thresholds").groupby("threshold"):
        chances = rows.set_index("method")["probability"].reindex(methods)
        columns[f"Below {threshold:,}"] = chances.map(chance)
    for years, rows in findings.table("reconcile", "heterozygosity").groupby("years"):
        remaining = rows.set_index("method")[["remaining", "lower", "upper"]].reindex(methods)
        columns[f"% left in {years} years"] = intervals(100 * remaining, "remaining")
    return make_table(
        "The chance that Ne is below each threshold and, where the generation time is known, the "
        "share of today's heterozygosity that a closed population of constant size would keep.",
        columns if len(columns) > 1 else {},
    )
