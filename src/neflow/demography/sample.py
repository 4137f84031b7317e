"""Arrange the records once, so that rates follow cheaply from any weights on the animals."""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Bools, Floats, Ints
from neflow.core.errors import AnalysisError
from neflow.core.output import Caveat
from neflow.core.records import Records
from neflow.demography.animal_years import AnimalYears, Births, list_animal_years, local_births
from neflow.demography.animals import Animals, list_animals
from neflow.demography.chances import record_chances
from neflow.demography.classing import Placement, choose_classes, place
from neflow.demography.fecundity import NestTallies, tally_nests
from neflow.demography.moments import CellTallies, tally_cells
from neflow.demography.nests import Broods, gives_first_year_survival, list_broods
from neflow.demography.parentage import LEAST_SHARE, Parentage, assess_parentage
from neflow.demography.rates import Classes
from neflow.demography.settings import DemographySettings
from neflow.demography.sex_ratio import SexCount, female_share_of_unsexed
from neflow.demography.tally import Layout, ratio
from neflow.demography.visibility import Visibility, breeder_visibility, detection_from_parents
from neflow.demography.years import breeding_years, year_ranges
from neflow.survival.fitted import SurvivalFit
from neflow.survival.result import SurvivalResult


@dataclass(frozen=True)
class Sample:
    settings: DemographySettings
    fit: SurvivalFit
    animals: Animals
    years: Ints
    births: Births
    rows: AnimalYears
    classes: Classes
    class_ages: Ints  # a typical age in each class, at which to look up detection
    recruit_sexes: SexCount
    daughter_share: float
    unsexed_females: float
    placement: Placement
    cells: CellTallies
    parentage: Parentage
    visibility: Visibility
    parent_detection: Visibility | None
    broods: tuple[Broods, Broods] | None
    nests: NestTallies | None  # None unless the nests set mean fecundity
    caveats: tuple[Caveat, ...]  # about the choice of years

    @property
    def role(self) -> Ints:
        """For each class: 0 for mothers, 1 for fathers."""
        return (~self.classes.is_female).astype(int)

    @property
    def sex_measured(self) -> Bools:
        """Shape (2,): whether that sex's reproduction was recorded."""
        return np.asarray(self.parentage.measured.any(axis=1))

    @property
    def placed(self) -> Bools:
        """For each animal-year: whether it is in a class."""
        return np.bincount(self.placement.row, minlength=len(self.rows.animal)) > 0

    @property
    def assigned_share(self) -> Floats:
        """Shape (2,): of all recruits, those expected from unmarked fledglings included."""
        assigned, recruits = self.parentage.counts(np.ones((self.animals.count, 1)))
        return ratio(assigned[0].sum(axis=-1), recruits[0].sum(axis=-1))

    @property
    def detection_of_parents(self) -> float:
        """1 unless detection has to be taken from the parents."""
        if self.parent_detection is None:
            return 1.0
        return float(self.parent_detection(np.ones((self.animals.count, 1))).mean())

    @property
    def male_weight(self) -> float:
        """How far the fathers' count of young is trusted against the mothers' when they differ."""
        mothers, fathers = self.assigned_share * self.sex_measured
        return float(fathers / (mothers + fathers))

    @property
    def daughter_share_estimated(self) -> bool:
        return self.settings.daughter_share is None and self.recruit_sexes.is_skewed


def prepare_sample(
    records: Records, survival: SurvivalResult, settings: DemographySettings
) -> Sample:
    if survival.encounters.ids is None:
        raise AnalysisError(
            "The survival model was fitted to a MARK file, whose rows cannot be matched to parents",
            "Give a sightings table in place of `encounters`.",
        )
    fit, animals = survival.fit, list_animals(records, survival, settings.newcomers == "local")
    years, caveats = breeding_years(animals, fit, records.nests, settings.years)
    births = local_births(animals, years, settings.parentless == "local")
    rows = list_animal_years(animals, births, years)
    at_minimum_age = settings.unknown_age == "minimum_age"
    classes = choose_classes(rows, settings.age_classes, at_minimum_age)

    recruit_sexes = SexCount.of(animals.sex[births.recruit])
    daughter_share = settings.daughter_share
    if daughter_share is None:
        daughter_share = recruit_sexes.female_share if recruit_sexes.is_skewed else 0.5
    unsexed_females = female_share_of_unsexed(recruit_sexes, daughter_share)
    placement = place(rows, classes, unsexed_females, at_minimum_age)
    class_ages = classes.ages
    for last in classes.last:
        class_ages[last] = np.median(rows.age[placement.row[placement.age_class == last]])

    layout = Layout(animals.count, (classes.count, len(years)))
    broods, nests = None, None
    if records.nests is not None and records.nests["year"].isin(years).any():
        recruit_chance = record_chances(fit, classes, class_ages, years).recruit[0]
        broods = list_broods(animals, births, years, records.nests, recruit_chance)
        if gives_first_year_survival(births):
            nests = tally_nests(layout, animals, births, rows, placement, broods)
    parentage = assess_parentage(animals, births, len(years), broods if nests else None, settings)
    if not rows.recruits.any() or not parentage.measured.any():
        raise _no_breeders(births, rows, years)
    return Sample(
        settings=settings,
        fit=fit,
        animals=animals,
        years=years,
        births=births,
        rows=rows,
        classes=classes,
        class_ages=class_ages,
        recruit_sexes=recruit_sexes,
        daughter_share=daughter_share,
        unsexed_females=unsexed_females,
        placement=placement,
        cells=tally_cells(layout, rows, placement),
        parentage=parentage,
        visibility=breeder_visibility(animals, births, years, fit),
        parent_detection=detection_from_parents(animals, births, years, rows),
        broods=broods,
        nests=nests,
        caveats=tuple(caveats),
    )


def _no_breeders(births: Births, rows: AnimalYears, years: Ints) -> AnalysisError:
    recruits = int(births.recruit.sum())
    if not recruits:
        cause = f"No animal born in {year_ranges(years)} was seen at age one or more"
    elif not rows.recruits.any():
        cause = (
            f"None of the {recruits} recruits has a parent that was seen in the year of its birth"
        )
    else:
        cause = f"Under {LEAST_SHARE:.0%} of the recruits have a known mother or a known father"
    return AnalysisError(
        f"{cause}, so the matrix has no breeders",
        "Check birth_year, mother and father in the individuals table, and `years`. If parentless "
        "animals came from elsewhere, set demography.parentless to immigrant.",
    )
