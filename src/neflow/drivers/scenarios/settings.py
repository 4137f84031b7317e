"""What-if scenarios, and how far to look ahead."""

from dataclasses import dataclass

from neflow.core.errors import AnalysisError

BASELINE = "baseline"
# What a user can change. Changes in one entry of the config are made in this order.
RATES = ("survival", "first_year_survival", "fecundity", "recruit_variance", "skew", "harvest")


@dataclass(frozen=True)
class Change:
    rate: str
    value: float  # a multiplier; for a harvest, the share taken
    sex: str | None = None  # None: both
    from_age: int = 1
    to_age: int | None = None  # None: no limit


@dataclass(frozen=True)
class Scenario:
    name: str
    changes: tuple[Change, ...]

    def __post_init__(self) -> None:
        for change in self.changes:
            has_ages = change.from_age != 1 or change.to_age is not None
            if change.rate == "first_year_survival" and has_ages:
                raise AnalysisError(
                    f"The scenario '{self.name}' gives ages for first_year_survival, which "
                    "applies to the young of all parents",
                    "Put it in an entry of its own, or use fecundity for parents of some ages.",
                )
            if change.to_age is not None and change.to_age < change.from_age:
                raise AnalysisError(
                    f"In the scenario '{self.name}', to_age is below from_age", "Swap them."
                )


@dataclass(frozen=True)
class ScenariosSettings:
    actions: tuple[Scenario, ...] = ()  # none: a 10% improvement in each rate
    horizon: int = 20
    initial_size: float | None = None  # None: the latest N
    capacity: float | None = None
    monogamy: bool = False

    def __post_init__(self) -> None:
        names = [BASELINE, *(action.name for action in self.actions)]
        if len(set(names)) < len(names):
            raise AnalysisError(
                f"Two scenarios share a name, or one is called '{BASELINE}'",
                f"Rename it: '{BASELINE}' is kept for the population as it is.",
            )
