"""What the user may choose about the LD estimate."""

from dataclasses import dataclass
from typing import Final, Literal

Mating = Literal["random", "monogamy"]

SINGLETONS: Final = "singletons"
# A rule for leaving out rare alleles: a critical frequency, or "seen only once".
Screen = float | Literal["singletons"]


@dataclass(frozen=True)
class LdSettings:
    pcrits: tuple[float, ...] = (0.05, 0.02, 0.01, 0.0)
    headline: Screen = 0.02
    singletons: bool = False
    mating: Mating = "random"
    between_chromosomes: bool = True

    @property
    def screens(self) -> tuple[Screen, ...]:
        """Every screen to compute, once each. The headline is always among them."""
        singletons: tuple[Screen, ...] = (SINGLETONS,) if self.singletons else ()
        return tuple(dict.fromkeys((*self.pcrits, self.headline, *singletons)))
