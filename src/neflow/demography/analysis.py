"""The demographic stage: from field records to vital rates and Ne/N, with intervals."""

from dataclasses import replace

import numpy as np
import pandas as pd

from neflow.core.records import Records
from neflow.demography import caveats, record_tables
from neflow.demography.animals import PARENTS
from neflow.demography.arrivals import find_arrivals
from neflow.demography.estimate import Estimate
from neflow.demography.from_rates import assemble_result
from neflow.demography.intervals import Intervals, find_intervals
from neflow.demography.parentage_caveats import nest_caveats, parentage_caveats
from neflow.demography.point import PointEstimate, alternatives_table, estimate_point
from neflow.demography.precision_caveats import age_caveats, interval_caveats, thin_data_caveats
from neflow.demography.result import Breeding, DemographyResult
from neflow.demography.settings import DemographySettings
from neflow.demography.tables import complete_tables
from neflow.survival.result import SurvivalResult


def estimate_ne_over_n(
    records: Records, survival: SurvivalResult, settings: DemographySettings
) -> float:
    """The estimate alone, for use on many simulated studies."""
    return float(estimate_point(records, survival, settings).solution.evaluation.ne_over_n)


def analyse_demography(
    records: Records, survival: SurvivalResult, settings: DemographySettings, seed: int
) -> DemographyResult:
    point = estimate_point(records, survival, settings)
    sample, intervals = point.sample, find_intervals(point, seed)
    result = _figures(point, intervals)
    arrivals = find_arrivals(sample)
    alternatives = alternatives_table(records, survival, point)
    animal_years = record_tables.animal_years_table(sample, point.measured)
    sex_ratio = record_tables.sex_ratio_table(sample, records)

    shares = {"immigrant_share": arrivals.share}
    shares |= zip((f"{name}s_assigned" for name in PARENTS), sample.assigned_share, strict=True)
    described = pd.DataFrame({"quantity": list(shares), "estimate": list(shares.values())})
    tables = result.tables | {
        "figures": pd.concat([result.tables["figures"], described], ignore_index=True),
        "variance": result.tables["variance"].assign(
            animal_years=sample.cells.animals.total.sum(axis=1)
        ),
        "variance_by_year": record_tables.variance_by_year_table(
            sample, point.measured, point.solution
        ),
        "recruits": record_tables.recruits_table(animal_years),
        "counts": record_tables.counts_table(sample, arrivals, records),
        "parentage": record_tables.parentage_table(sample),
        "sex_ratio": sex_ratio,
        "alternatives": alternatives,
    }
    return replace(
        result,
        tables=complete_tables(tables),
        caveats=(
            *sample.caveats,
            *caveats.class_caveats(sample, alternatives),
            *age_caveats(point),
            *thin_data_caveats(point),
            *caveats.detection_caveats(point),
            *parentage_caveats(sample, alternatives),
            *nest_caveats(sample, records),
            *caveats.sex_ratio_caveats(sample, sex_ratio),
            *caveats.immigration_caveats(sample, arrivals, alternatives),
            *result.caveats,
            *interval_caveats(point, intervals),
        ),
        animal_years=animal_years,
        immigrant_share=arrivals.share,
        parent_detection=sample.detection_of_parents,
    )


def _figures(point: PointEstimate, intervals: Intervals) -> DemographyResult:
    """The result without the tables and caveats that describe the records."""
    sample, steps = point.sample, dict(intervals.breeding)
    figures = {
        "ne_over_n_persistent": intervals.ne_over_n_persistent,
        "persistent_variance": intervals.persistent_variance,
    }
    breeding = None
    if steps:
        figures["first_year_survival"] = survival = Estimate.of(*steps.pop("first_year_survival"))
        breeding = Breeding(
            steps["breeding_probability"][0], steps["young_per_attempt"][0], survival.estimate
        )
    result = assemble_result(point.solution, intervals.replicates, figures, steps)
    # Rates borrowed from the other sex are expected to need a large scaling.
    borrowed = set() if sample.sex_measured.all() else {"sexes_unbalanced"}
    present = np.unique(sample.rows.animal)
    ids = pd.Index(sample.animals.ids[present], name="id")
    return replace(
        result,
        caveats=tuple(caveat for caveat in result.caveats if caveat.code not in borrowed),
        years=(int(sample.years[0]), int(sample.years[-1])),
        breeding=breeding,
        animal_weights=pd.DataFrame(intervals.weights[present], index=ids),
    )
