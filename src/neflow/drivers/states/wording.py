"""What the state model means, and where the records limit it."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from neflow.core.output import Caveat
from neflow.core.records import FEMALE, MALE
from neflow.demography.result import DemographyResult
from neflow.drivers.labels import more_or_less, span_label, with_interval
from neflow.drivers.states.bins import bin_labels
from neflow.drivers.states.fit import MODELS, Effects, StateFit
from neflow.drivers.states.observed import StateRecords

FEWEST_PAIRS = 100
NEARLY_COMPLETE = 0.8  # chance that a recruit is on record, with its parent
NOTABLE_GAP = 0.05
MOST_INFLATED = 0.84  # a bias of one standard error


def meaning(
    table: pd.DataFrame, adult_age: tuple[int, int], demography: DemographyResult
) -> Caveat:
    *states, by_age, by_maturity = table.itertuples()
    rows: dict[Effects, Any] = dict(zip(MODELS, states, strict=True))
    full = rows[Effects(True, True, True, True)]
    change = with_interval(full.change, full.change_lower, full.change_upper)
    sentences = [
        f"When one year's breeding success can carry over to the next, Ne/N is "
        f"{full.ne_over_n:.2f}, against {by_age.ne_over_n:.2f} from age alone: {change}."
    ]
    persistent = demography.ne_over_n_persistent
    fades = persistent is not None and persistent.estimate >= demography.ne_over_n.estimate
    if full.change_upper < 0 and fades:
        sentences.append(
            "Success tends to repeat in the next year, but over whole lives it does not "
            "(ne_over_n_persistent is no lower), so the effect is brief or due to chance."
        )
    elif full.change_upper < 0:
        sentences.append("The same animals tend to breed well year after year, which speeds drift.")
    elif full.change_lower > 0:
        sentences.append("A good year tends to be followed by a poor one, which slows drift.")
    elif not pd.isna(full.change_lower):
        sentences.append("The records cannot tell that difference from chance.")
    if full.change_lower * full.change_upper > 0 and abs(full.change) < NOTABLE_GAP:
        sentences.append("A change this small is weak evidence: small studies often show one.")
    females, males = rows[Effects(True, False, True, True)], rows[Effects(False, True, True, True)]
    sentences += [
        f"Carry-over in females alone makes Ne/N {more_or_less(females.change)}, and in males "
        f"alone {more_or_less(males.change)}.",
        "If survival were unrelated to breeding success, Ne/N would be "
        f"{rows[Effects(True, True, False, False)].ne_over_n:.2f}, and with no carry-over either, "
        f"{rows[Effects(False, False, False, False)].ne_over_n:.2f}.",
        f"Knowing only juveniles from adults (females aged {span_label(adult_age[0], None)}, "
        f"males {span_label(adult_age[1], None)}) gives {by_maturity.ne_over_n:.2f}.",
    ]
    return Caveat("states_meaning", " ".join(sentences), "note")


def about_records(records: StateRecords, animal_years: int) -> Iterator[Caveat]:
    states = {sex: ", ".join(bin_labels(bins)) for sex, bins in records.bins.items()}
    yield Caveat(
        "states_bins",
        f"The states are the year's recruits on record: {states[FEMALE]} for females, and "
        f"{states[MALE]} for males.",
        "note",
    )
    if left_out := animal_years - len(records.rows):
        yield Caveat(
            "states_left_out",
            f"{left_out} of {animal_years} animal-years have no known sex, age class or breeding "
            "record, so they were not used to divide the classes among the states.",
            "note",
        )
    for sex in (FEMALE, MALE):
        pairs = records.pairs[records.pairs["sex"] == sex]
        if pairs.empty:
            yield Caveat(
                "states_sex_unmeasured",
                f"No {sex}'s breeding is known in two years running. Autocorrelation in {sex}s "
                "shows as no effect because it could not be measured, so Ne/N may be too high.",
            )
        elif len(pairs) < FEWEST_PAIRS:
            yield Caveat(
                "states_few_pairs",
                f"The transitions of {sex}s rest on only {len(pairs)} pairs of years. Use fewer "
                "bins, or let ages share their rates with drivers.states.shared_ages.",
            )
        if not pairs.empty and (chance := pairs["recruit_chance"].mean()) < NEARLY_COMPLETE:
            yield Caveat(
                "states_incomplete_records",
                f"Only {chance:.0%} of a {sex}'s recruits are on record as its own. Rates and "
                "the link from one year to the next are corrected for that, but links over two "
                "years or more are not, so the effect of autocorrelation is understated.",
            )


def about_models(
    table: pd.DataFrame, fit: StateFit, demography: DemographyResult, shared: bool
) -> Iterator[Caveat]:
    full, by_age = table.iloc[0], table[table["model"] == "age"].iloc[0]
    if shared:
        yield Caveat(
            "states_shared_ages",
            f"With rates shared between ages, the age model gives Ne/N = {by_age.ne_over_n:.3f}, "
            f"against {demography.ne_over_n.estimate:.3f} in the demographic summary. Changes in "
            "this table are measured from the first.",
            "note",
        )
    if fit.share_inflated > MOST_INFLATED:
        yield Caveat(
            "states_sparse",
            "The transitions are so sparse that their noise lowers Ne/N by more than a standard "
            "error. Let ages share their rates with drivers.states.shared_ages, or use fewer "
            "bins.",
        )
    persistent = demography.ne_over_n_persistent
    if persistent is not None and persistent.upper < (1 - NOTABLE_GAP) * full.ne_over_n:
        yield Caveat(
            "states_longer_memory",
            f"Allowing for lasting differences between animals gives Ne/N = "
            f"{persistent.estimate:.2f}, well below this model's {full.ne_over_n:.2f}. The state "
            "model remembers one year only, so quote ne_over_n_persistent.",
        )
