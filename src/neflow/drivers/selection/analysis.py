"""Does selection on a trait or a genotype depend on density?"""

import pandas as pd

from neflow.core.errors import AnalysisError
from neflow.core.genotypes import Genotypes
from neflow.core.output import Output
from neflow.core.records import Records
from neflow.core.seeds import random_stream
from neflow.demography.result import DemographyResult, SizesResult
from neflow.drivers.density.contributions import add_contributions
from neflow.drivers.density.fit import fit_density
from neflow.drivers.density.series import FEWEST_YEARS, yearly_counts
from neflow.drivers.density.wording import series_caveats
from neflow.drivers.selection import tables, wording
from neflow.drivers.selection.model import fit_selection
from neflow.drivers.selection.settings import SelectionSettings
from neflow.drivers.selection.shapes import GenotypeShape, Shape, TraitShape
from neflow.drivers.selection.subject import Subject, find_subject, settle
from neflow.survival.result import SurvivalResult

TABLES = ("selection", "selection_surface", "selection_equilibrium", "selection_counts")

_FEWEST_ANIMALS = 30
_FEWEST_UNUSUAL = 10  # animals that differ from the commonest value


def analyse_selection(
    records: Records,
    demography: DemographyResult,
    sizes: SizesResult,
    survival: SurvivalResult | None,
    genotypes: Genotypes | None,
    settings: SelectionSettings,
    seed: int,
) -> Output:
    settings = settle(records, settings)
    density = fit_density(demography, yearly_counts(sizes, survival), seed, "selection")
    rows, series = add_contributions(density.rows, density.equilibrium), density.dynamics.series
    if settings.sex != "both":
        # Within one sex, no two animals share a recruit.
        rows = rows[rows["sex"] == settings.sex].assign(tally=lambda rows: rows["contribution"])
    recorded = rows[rows["contribution"].notna()]
    subject = find_subject(records, genotypes, settings, recorded)
    recorded = recorded.assign(value=subject.values)
    used = _usable(recorded, subject)

    shape: Shape = (
        TraitShape.of(used["value"], used["weight"])
        if subject.kind == "trait"
        else GenotypeShape.of(used["value"], used["weight"], used["id"])
    )
    fit = fit_selection(used, shape, density.dynamics, random_stream(seed, "selection"))
    estimates = tables.estimates_table(fit, shape, series)
    terms = estimates.set_index("term")
    counts = {
        "name": subject.name,
        "kind": subject.kind,
        "allele": subject.allele,
        "sex": settings.sex,
        "size_counted": series.counted,
        "mean_size": series.mean_size,
        "years": used["year"].nunique(),
        "animals": used["id"].nunique(),
        "animal_years": len(used),
        "fitness_not_recorded": len(rows) - len(recorded),
        "missing_value": int(subject.values.isna().sum()),
        "in_classes_without_fitness": int(subject.values.notna().sum()) - len(used),
        "values_carried_forward": subject.carried_forward,
    }
    return Output(
        tables={
            "selection": estimates,
            "selection_surface": tables.surface_table(fit.surface, shape, series),
            "selection_equilibrium": tables.equilibrium_table(fit.surface, shape, series),
            "selection_counts": pd.DataFrame(counts.items(), columns=["item", "value"]),
        },
        caveats=(
            wording.meaning(subject, fit, terms),
            *wording.optimum_caveats(fit, shape, terms),
            *wording.subject_caveats(recorded, used, shape),
            *series_caveats(series, survival, "selection"),
        ),
    )


def _usable(rows: pd.DataFrame, subject: Subject) -> pd.DataFrame:
    """The rows with a value, each with its group's reproductive value as a `weight`."""
    rows = rows[rows["value"].notna()]
    rows = rows.assign(weight=rows.groupby("group")["contribution"].transform("mean"))
    rows = rows[rows["weight"] > 0]
    animals, years = rows["id"].nunique(), rows["year"].nunique()
    if animals < _FEWEST_ANIMALS or years < FEWEST_YEARS:
        raise AnalysisError(
            f"`{subject.name}` is known for {animals} animals in {years} years that have a "
            f"population size, and selection needs {_FEWEST_ANIMALS} in {FEWEST_YEARS}",
            "Add values, or choose another trait or genotype.",
        )
    unusual = rows.loc[rows["value"] != rows["value"].mode().iloc[0], "id"].nunique()
    if unusual < _FEWEST_UNUSUAL:
        raise AnalysisError(
            f"`{subject.name}` hardly varies: {unusual} animals differ from the rest, and "
            f"selection needs {_FEWEST_UNUSUAL}",
            "Choose another trait or genotype.",
        )
    return rows
