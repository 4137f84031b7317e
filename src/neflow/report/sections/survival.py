"""The capture-recapture models, and the chosen one's rates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from neflow.report.cells import make_table, pick, shown
from neflow.report.document import Figure, Section
from neflow.report.drawing import finish, panels, points, whole_ticks
from neflow.report.findings import Findings

_FACTORS = ("age", "period", "sex", "group")
_MARKERS = "osD^v<>"
_MOST_IN_LEGEND = 8


def selected_model(findings: Findings) -> str:
    models = findings.table("survival", "models")
    return models.loc[models["selected"], "model"].iloc[0]


def survival_section(findings: Findings) -> Iterator[Section]:
    if "survival" not in findings.stages:
        return
    models, fit = findings.table("survival", "models"), findings.values("survival", "summary")
    models = models.sort_values("weight", ascending=False, kind="stable")
    tests = findings.table("survival", "goodness_of_fit")
    ranking = pick(models, model="Model", parameters="Parameters")
    ranking["ΔAICc"] = [f"{value:.1f}" for value in models["delta_aicc"]]
    if fit["c_hat"] > 1:
        ranking["ΔQAICc"] = [f"{value:.1f}" for value in models["qaicc"] - models["qaicc"].min()]
    ranking["Weight"] = [f"{value:.2f}" for value in models["weight"]]
    yield Section(
        "Survival",
        [
            f"The chosen model is {selected_model(findings)}: Phi is survival and p is detection; "
            "t is the year, a2 and a3 are age classes, and a dot is a constant. The allowance for "
            f"lack of fit, ĉ, is {shown(fit['c_hat'])}; 1 means none.",
            _rates_figure(findings),
            make_table("The models, best first.", ranking | pick(models, flags="Flags"), True),
            make_table(
                "Component tests of fit. With young and old together, 3.SR also detects age.",
                pick(tests, group="Group", ages="Ages", test="Test", chi2="χ²", df="df", p="P"),
                folded=True,
            ),
        ],
        "survival/",
    )


def _class_labels(rates: pd.DataFrame) -> list[str]:
    def label(row: pd.Series) -> str:
        known = {name: row[name] for name in _FACTORS if pd.notna(row[name]) and row[name] != ""}
        parts = (f"age {value}" if name == "age" else str(value) for name, value in known.items())
        return ", ".join(parts) or "all"

    return [label(row) for _, row in rates.iterrows()]


def _draw_rates(axes: Axes, rates: pd.DataFrame) -> None:
    rates = rates.assign(label=_class_labels(rates))
    years = pd.to_numeric(rates["year"], errors="coerce").astype(float)
    if years.isna().any():
        points(axes, np.arange(len(rates)), rates, ls="none")
        angle, anchor = (40, "right") if len(rates) > 4 else (0, "center")
        axes.set_xticks(range(len(rates)), rates["label"], rotation=angle, ha=anchor)
        axes.set_xlim(-0.6, len(rates) - 0.4)
        return
    classes = rates.groupby("label", sort=False)
    for number, (label, rows) in enumerate(classes):
        x = years[rows.index] + 0.5 * (number - (len(classes) - 1) / 2) / len(classes)
        points(axes, x, rows, label=label, marker=_MARKERS[number % len(_MARKERS)], ms=2.5)
    axes.set_xlabel("Year")
    whole_ticks(axes)
    if 1 < len(classes) <= _MOST_IN_LEGEND:
        axes.legend(fontsize=7, ncols=2, loc="best")


def _rates_figure(findings: Findings) -> Figure:
    estimates = findings.table("survival", "estimates")
    estimates = estimates[estimates["model"] == selected_model(findings)]
    estimates = estimates[estimates["flag"] != "confounded"]
    by_parameter = estimates.groupby("parameter", sort=False)  # detection may be fixed at 1
    canvas, each = panels(max(len(by_parameter), 1), height=2.8)
    for axes, (parameter, rates) in zip(each, by_parameter, strict=False):
        _draw_rates(axes, rates)
        axes.set(ylabel=f"Yearly {parameter}", ylim=(0, 1.04))
    caption = (
        "The chosen model's rates, with 95% intervals. Any that the data cannot tell apart are "
        "left out."
    )
    return finish(canvas, "survival", caption, findings.label)
