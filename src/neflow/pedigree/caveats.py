"""What to know before quoting the pedigree's figures."""

from collections.abc import Iterator

from neflow.core.output import Caveat
from neflow.core.records import Records
from neflow.pedigree.completeness import Cohorts
from neflow.pedigree.rate import Drift
from neflow.pedigree.settings import ParentsMissing

# An assumption earns a warning if another would change Ne by this factor.
_MATERIAL_CHANGE = 1.2
_MATERIAL_IMMIGRATION = 0.05
_ENOUGH_GENERATIONS = 2
# In validation the bias passed 5% when Ne was under this many times unknown / known parents.
_SMALL_NE = 70
_ASSUMPTIONS = {
    "singly": "each young's parents go unrecorded independently",
    "by_brood": "whole broods go unrecorded together",
    "by_parent": "some parents are never identified",
}


def record_caveats(records: Records, cohorts: Cohorts) -> Iterator[Caveat]:
    if records.sightings is None:
        yield Caveat(
            "pedigree_without_sightings",
            "Nothing says which animals were alive, so each year's population is taken to be "
            "those born in the generation before it.",
            "note",
        )
    if (cohorts.known < cohorts.sizes[:, None]).any():
        mothers, fathers = cohorts.known_shares
        yield Caveat(
            "kinship_as_recorded",
            f"Of the {cohorts.sizes.sum()} animals that joined the population, {mothers:.0%} have "
            f"a known mother and {fathers:.0%} a known father. The tables of inbreeding and "
            "kinship take unknown parents to be unrelated, which is too low if they were local.",
            "note",
        )


def drift_caveats(drift: Drift, kind: ParentsMissing, chosen: bool) -> Iterator[Caveat]:
    """`chosen`: the user said how parents go unknown."""
    cohorts, size = drift.cohorts, drift.sizes[kind]
    if (cohorts.local_known < cohorts.local_sizes[:, None]).any():
        mothers, fathers = cohorts.local_known.sum(axis=0) / cohorts.local_sizes.sum()
        others = {other: value.estimate for other, value in drift.sizes.items() if other != kind}
        change = max(max(ne / size.estimate, size.estimate / ne) for ne in others.values())
        alternatives = ", and ".join(
            f"{ne:.0f} if {_ASSUMPTIONS[other]} ({other})" for other, ne in others.items()
        )
        yield Caveat(
            "pedigree_incomplete",
            f"Of the locally born animals, {mothers:.0%} have a known mother and {fathers:.0%} a "
            f"known father. The pedigree Ne of {size.estimate:.0f} assumes that "
            f"{_ASSUMPTIONS[kind]}. It is {alternatives}. Set pedigree.parents_missing to choose.",
            "warning" if change > _MATERIAL_CHANGE and not chosen else "note",
        )
    arrivals = int((cohorts.sizes - cohorts.local_sizes).sum())
    if arrivals:
        share = arrivals / cohorts.sizes.sum()
        yield Caveat(
            "pedigree_open_population",
            f"{arrivals} of the animals in the pedigree's cohorts ({share:.0%}) are immigrants or "
            "of unknown age. The pedigree Ne measures drift as if they had been born in it. "
            "Real immigrants bring new genes, so diversity is lost more slowly than Ne implies.",
            "warning" if share >= _MATERIAL_IMMIGRATION else "note",
        )
    known = float(cohorts.known_shares.min())
    if size.estimate * known < _SMALL_NE * (1 - known) * (2 if kind == "by_parent" else 1):
        yield Caveat(
            "pedigree_few_links",
            f"The population is small and only {known:.0%} of its mothers or fathers are known, "
            "so few links stand for all. The pedigree Ne may be 10% or more too high.",
        )
    generations = len(cohorts.years) / size.generation_time
    if generations < _ENOUGH_GENERATIONS:
        yield Caveat(
            "pedigree_short",
            f"The pedigree Ne rests on the cohorts of {size.first_year}-{size.last_year}, only "
            f"{generations:.1f} generations. It may be biased, and its interval too narrow.",
        )
