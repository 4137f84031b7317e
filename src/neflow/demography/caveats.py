"""What to know before quoting an estimate made from records."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from neflow.core.output import Caveat
from neflow.core.records import UNKNOWN
from neflow.demography.arrivals import Arrivals
from neflow.demography.point import PointEstimate, describe_classes
from neflow.demography.sample import Sample
from neflow.demography.sex_ratio import SIGNIFICANCE
from neflow.survival.formulas import GROUP

MUCH_CHANGE = 0.1  # in Ne/N, between two reasonable choices
_LOW_CHANCE = 0.5
_MANY = 0.1


def change_text(alternatives: pd.DataFrame, name: str) -> tuple[str, bool]:
    """An alternative's Ne/N in words, and whether it differs much from the main one."""
    row = alternatives.set_index("alternative").reindex([name]).iloc[0]
    if np.isnan(row["ne_over_n"]):
        return "cannot be estimated", True
    return f"is {row['ne_over_n']:.3f} ({row['change']:+.0%})", abs(row["change"]) > MUCH_CHANGE


def class_caveats(sample: Sample, alternatives: pd.DataFrame) -> Iterator[Caveat]:
    classes, rows = sample.classes, sample.rows
    if sample.settings.age_classes is None:
        message = (
            f"There are {describe_classes(classes)}: older animals were pooled so that every class "
            "has enough records. Set age_classes to choose."
        )
        yield Caveat("age_classes_chosen", message, "note")
    if classes.count > 2:
        result, differs = change_text(alternatives, "fewer_classes")
        if differs:
            message = f"With half as many age classes Ne/N {result}, so the choice of them matters."
            yield Caveat("sensitive_to_age_classes", message)
    if waiting := int(np.sum(~sample.placed)):
        result, differs = change_text(alternatives, "minimum_age")
        message = (
            f"{np.sum(~rows.age_known)} of {len(rows.age)} animal-years are of unknown age. They "
            f"count once the animal must be in the last class, which leaves out {waiting}. With "
            f"all of them at their minimum age, Ne/N {result}."
        )
        yield Caveat("unknown_age", message, "warning" if differs else "note")
    elif (
        classes.count > 2
        and np.any(~rows.age_known)
        and sample.settings.unknown_age == "minimum_age"
    ):
        message = (
            f"{np.sum(~rows.age_known)} animal-years of unknown age are at their minimum age. If "
            "they were older, the generation time is too short."
        )
        yield Caveat("unknown_age", message, "note")
    if unsexed := int(np.sum(rows.sex == UNKNOWN)):
        message = (
            f"{unsexed} of {len(rows.sex)} animal-years are unsexed. Leaving them out would "
            f"inflate survival, so each counts as {sample.unsexed_females:.2f} of a female and "
            "the rest of a male."
        )
        yield Caveat(
            "unsexed_shared", message, "warning" if unsexed > len(rows.sex) / 4 else "note"
        )


def detection_caveats(point: PointEstimate) -> Iterator[Caveat]:
    sample = point.sample
    if sample.parent_detection is not None:
        known = bool(sample.parent_detection.differs.any())
        message = "No adult was seen in two years, so resightings say nothing about detection. " + (
            f"It is taken as {sample.detection_of_parents:.2f}, the share of parents seen."
            if known
            else "It is taken as 1; if recruits were missed, set demography.scale_to_stable."
        )
        yield Caveat("detection_from_parents", message, "note" if known else "warning")
    chance = point.measured.thinning.survivor.reshape(-1, len(sample.years)).mean(axis=0)
    if chance.min() < 0.995:
        low = chance.mean() < _LOW_CHANCE
        message = (
            f"A survivor's chance of being seen again is {chance.mean():.2f} on average, and "
            f"{chance[-1]:.2f} after {sample.years[-1]}. Survival and recruits are corrected for "
            "it, and the intervals include the survival model's uncertainty."
        ) + " So large a correction leans heavily on that model." * bool(low)
        yield Caveat("sightings_corrected", message, "warning" if low else "note")
    if sample.fit.design.model.detection.uses(GROUP):
        message = (
            "Detection differs between groups, but the rates are corrected with its mean. If the "
            "groups differ much, analyse them as separate populations."
        )
        yield Caveat("detection_differs_by_group", message)
    if sample.visibility.differs.any():
        most = sample.visibility(np.ones((sample.animals.count, 1))).max()
        done = "are" if sample.settings.correct_parentage else "are not"
        message = (
            f"Known parents were seen {most:.2f} times as often as others of their sex and age. "
            f"Recruit counts {done} corrected for that, but the survival model assumes that all "
            "are seen alike, so N from the sightings may be too low."
        )
        yield Caveat("breeders_seen_more", message)


def sex_ratio_caveats(sample: Sample, table: pd.DataFrame) -> Iterator[Caveat]:
    if sample.daughter_share_estimated:
        sexes = sample.recruit_sexes
        message = (
            f"The recruits are {sexes.females} females and {sexes.males} males "
            f"(P = {sexes.p:.2g}), so the share of daughters is taken as "
            f"{sample.daughter_share:.3f}. To keep a half, set demography.daughter_share."
        )
        yield Caveat("sex_ratio_estimated", message, "note")
    elif sample.settings.daughter_share is None:
        for row in table[table["p"] < SIGNIFICANCE].head(1).itertuples():
            message = (
                f"The sexed {row.group} are {row.females} females and {row.males} males "
                f"(P = {row.p:.2g}; {row.unsexed} are unsexed), but half of the yearlings are "
                "taken to be female. If that is wrong, set demography.daughter_share."
            )
            yield Caveat("sex_ratio_skewed", message)


def immigration_caveats(
    sample: Sample, arrivals: Arrivals, alternatives: pd.DataFrame
) -> Iterator[Caveat]:
    newcomers = int(arrivals.unknown_age.sum())
    if sample.settings.newcomers == "local" and sample.animals.newcomer.any():
        message = (
            f"As the config asks, {sample.animals.newcomer.sum()} newcomers of unknown age are "
            "taken as local recruits, aged one when first seen."
        )
        yield Caveat("newcomers_taken_as_local", message, "note")
    if arrivals.share > 0:
        known = np.sum(arrivals.marked | arrivals.born_outside | arrivals.parentless)
        message = (
            f"{arrivals.share:.0%} of the animals that joined are not counted as recruits "
            f"(immigrants: {known}; newcomers of unknown age: {newcomers}). Leaving them out "
            "lowers λ and lengthens the generation time. Ne measures drift here alone, and not "
            "the diversity that immigrants bring."
        )
        if newcomers:
            result, _ = change_text(alternatives, "newcomers_local")
            message += (
                f" If the newcomers are unmarked locals, Ne/N {result}, and diversity is lost "
                "faster each year than shown: set demography.newcomers to local."
            )
        yield Caveat("immigration", message, "warning" if arrivals.share > _MANY else "note")
