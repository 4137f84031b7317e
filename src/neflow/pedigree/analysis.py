"""The pedigree stage."""

from neflow.core.errors import AnalysisError
from neflow.core.output import Caveat
from neflow.core.records import Records
from neflow.pedigree.animals import follow_animals
from neflow.pedigree.caveats import drift_caveats, record_caveats
from neflow.pedigree.completeness import count_cohorts
from neflow.pedigree.rate import measure_drift
from neflow.pedigree.result import PedigreeResult
from neflow.pedigree.settings import PedigreeSettings
from neflow.pedigree.tables import cohorts_table, kinship_tables, summary_table


def analyse_pedigree(records: Records, settings: PedigreeSettings) -> PedigreeResult:
    """A pedigree too thin to give Ne still gives its tables, with a caveat that says why."""
    animals = follow_animals(records)
    cohorts = count_cohorts(animals)
    kind = settings.parents_missing or ("singly" if records.nests is None else "by_brood")
    try:
        drift = measure_drift(animals, cohorts, settings.years)
        caveats = list(drift_caveats(drift, kind, chosen=settings.parents_missing is not None))
    except AnalysisError as error:
        drift = None
        caveats = [Caveat("pedigree_no_estimate", f"The pedigree gives no Ne. {error}", "note")]
    return PedigreeResult(
        tables={
            "summary": summary_table(cohorts, drift, kind),
            "cohorts": cohorts_table(cohorts, drift, kind),
            **kinship_tables(animals),
        },
        caveats=(*caveats, *record_caveats(records, cohorts)),
        ne=None if drift is None else drift.sizes[kind],
    )
