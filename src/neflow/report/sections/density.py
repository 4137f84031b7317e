"""Density dependence, and density-dependent selection."""

from matplotlib.axes import Axes

from neflow.report.cells import terms_table
from neflow.report.document import Section
from neflow.report.drawing import band, column, finish, panels
from neflow.report.findings import Findings
from neflow.report.style import BLUE, GREY, VERMILION

_TALLEST = 2  # times the largest size on record
_RATES = {"recruits": "Recruits an animal", "survival": "Survival", "growth": "Growth"}


def density_section(findings: Findings) -> Section:
    years, curves = (findings.table("density", f"density_{stem}") for stem in ("years", "curves"))
    canvas, three = panels(3, height=2.4)
    for axes, (rate, name) in zip(three, _RATES.items(), strict=True):
        fitted = curves[curves["rate"] == rate]
        band(axes, fitted["size"], fitted, color=BLUE)
        axes.scatter(years["size"], column(years, rate), s=10, color=GREY)
        axes.set(xlabel="Population size", ylabel=name)
    caption = "Each year's rates against the population's size, with fitted lines and 95% bands."
    return Section(
        "Do the rates depend on density?",
        [
            findings.meaning("density"),
            finish(canvas, "density", caption, findings.label),
            terms_table("The density model.", findings.table("density", "density"), folded=True),
        ],
        "drivers/",
    )


def selection_section(findings: Findings) -> Section:
    counts, terms = (
        findings.table("selection", stem) for stem in ("selection_counts", "selection")
    )
    about = dict(zip(counts["item"], counts["value"], strict=True))
    equilibrium = findings.table("selection", "selection_equilibrium")
    is_trait = about["kind"] == "trait"
    canvas, (left, right) = panels(2, height=2.9)
    (_draw_trait_surface if is_trait else _draw_genotype_lines)(left, findings, about["name"])
    top = _TALLEST * findings.table("selection", "selection_surface")["size"].max()
    # Clipped, or a band with no upper limit would not be drawn at all.
    bounded = equilibrium.assign(upper=equilibrium["upper"].clip(upper=top))
    band(right, bounded["value"], bounded, color=BLUE)
    for optimum in column(terms[terms["term"] == "optimum"], "estimate"):
        right.axvline(optimum, color=VERMILION, ls=":")
    name = f"Mean {about['name']}" if is_trait else f"Frequency of allele {about['allele']}"
    right.set(xlabel=name, ylabel="Equilibrium size", ylim=(0, top))
    caption = (
        "Left: fitted fitness, where 1 replaces the animal. Right: the size at which the "
        "population would settle, with its 95% band, cut off at the top; "
        "the dotted line is the optimum."
    )
    return Section(
        "Does selection depend on density?",
        [
            findings.meaning("selection"),
            finish(canvas, "selection", caption, findings.label),
            terms_table("The selection model.", terms, folded=True),
        ],
        "drivers/",
    )


def _draw_trait_surface(axes: Axes, findings: Findings, trait: str) -> None:
    surface = findings.table("selection", "selection_surface")
    grid = surface.pivot(index="value", columns="size", values="estimate")
    filled = axes.contourf(grid.columns, grid.index, grid.to_numpy(), levels=10, cmap="cividis")
    axes.figure.colorbar(filled, ax=axes, label="Fitness")
    axes.set(xlabel="Population size", ylabel=trait)


def _draw_genotype_lines(axes: Axes, findings: Findings, locus: str) -> None:
    by_copies = findings.table("selection", "selection_surface").groupby("value")
    for (copies, rows), dashes in zip(by_copies, ("-", "--", ":"), strict=False):
        band(axes, rows["size"], rows, ls=dashes, label=f"{copies:g}")
    axes.set(xlabel="Population size", ylabel="Fitness")
    axes.legend(title=f"Copies at {locus}", ncols=3)
