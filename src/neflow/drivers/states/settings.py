"""Choices for the sex-age-state model."""

from dataclasses import dataclass

from neflow.core.errors import AnalysisError


@dataclass(frozen=True)
class SexSettings:
    bins: tuple[int, ...] | None = None  # the least recruits of each state; None: from the data
    shared_ages: tuple[tuple[int, int], ...] = ()  # first and last age of each span
    adult_age: int | None = None  # None: the first age with recruits, and at least 2

    def __post_init__(self) -> None:
        if self.bins and (self.bins[0] != 0 or list(self.bins) != sorted(set(self.bins))):
            raise AnalysisError(
                f"The bins {list(self.bins)} in drivers.states do not rise from 0",
                "Give the least number of recruits in each state, such as [0, 1, 3].",
            )
        previous = 0
        for first, last in sorted(self.shared_ages):
            if not previous < first <= last:
                raise AnalysisError(
                    f"The span [{first}, {last}] in drivers.states.shared_ages runs backwards "
                    "or overlaps another",
                    "Give separate spans, each as [first age, last age].",
                )
            previous = last


@dataclass(frozen=True)
class StatesSettings:
    female: SexSettings = SexSettings()
    male: SexSettings = SexSettings()
