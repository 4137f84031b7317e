"""Find the trait or genotype that the settings name, for each animal-year."""

from dataclasses import dataclass, replace

import pandas as pd

from neflow.core.errors import AnalysisError
from neflow.core.genotypes import Genotypes
from neflow.core.records import Records
from neflow.drivers.selection import alleles
from neflow.drivers.selection.settings import SelectionSettings
from neflow.mixed.covariates import extra_columns, values_by_year


@dataclass(frozen=True)
class Subject:
    name: str
    kind: str  # "trait" or "genotype"
    values: pd.Series  # the trait, or copies of the allele; NaN if unknown
    allele: str = ""  # also "" for a column that already counts copies
    carried_forward: int = 0


def settle(records: Records, settings: SelectionSettings) -> SelectionSettings:
    """Settings that name exactly one subject. The only column of numbers is the default."""
    named = [key for key in ("trait", "genotype", "locus") if getattr(settings, key) is not None]
    if len(named) > 1:
        raise AnalysisError(
            f"selection has both `{named[0]}` and `{named[1]}`", "Keep one of them."
        )
    if settings.allele is not None and named in ([], ["trait"]):
        raise AnalysisError(
            "selection.allele is set, but no genotype is",
            "Set selection.genotype or selection.locus, or remove the allele.",
        )
    if named:
        return settings
    columns = extra_columns(records)
    if len(columns) == 1 and pd.api.types.is_numeric_dtype(*columns.values()):
        return replace(settings, trait=next(iter(columns)))
    choices = (
        f"The columns are: {', '.join(columns)}." if columns else "There is no such column yet."
    )
    raise AnalysisError(
        "The selection analysis needs to be told which trait or genotype to study",
        "Write `selection: {trait: NAME}` or `{genotype: NAME}` for an extra column of the "
        "individuals or sightings table, or `{locus: NAME}` for one in the genotypes file. "
        + choices,
    )


def find_subject(
    records: Records, genotypes: Genotypes | None, settings: SelectionSettings, rows: pd.DataFrame
) -> Subject:
    """The settings must have been through `settle`."""
    if settings.locus is not None:
        pairs = alleles.pairs_at_locus(genotypes, settings.locus, rows["id"])
        return Subject(settings.locus, "genotype", *alleles.count_copies(pairs, settings.allele))

    name = str(settings.trait or settings.genotype)
    values, carried = values_by_year(records, name, rows)
    numeric = pd.api.types.is_numeric_dtype(extra_columns(records)[name])
    if settings.trait is not None:
        if not numeric:
            raise AnalysisError(
                f"The trait `{name}` holds text",
                "Mend the cells that are not numbers, or name it under selection.genotype.",
            )
        return Subject(name, "trait", values.astype(float), carried_forward=carried)
    if numeric:
        copies, allele = alleles.copies_in_column(name, values.astype(float), settings.allele), ""
    else:
        copies, allele = alleles.count_copies(
            alleles.pairs_in_column(name, values), settings.allele
        )
    return Subject(name, "genotype", copies, allele, carried)
