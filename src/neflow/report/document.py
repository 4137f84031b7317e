"""The pieces of the report. All text is plain text: the template escapes it."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from neflow.core.output import Caveat


@dataclass(frozen=True)
class Figure:
    name: str  # the file's stem under results/figures/
    caption: str
    svg: bytes
    png: bytes


@dataclass(frozen=True)
class Table:
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]  # by column
    folded: bool = False  # detail that most readers can skip


@dataclass(frozen=True)
class Listing:
    caption: str
    text: str


Block = str | Figure | Table | Listing


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    files: str = ""  # where its tables are, under the population's results
    caveats: Sequence[Caveat] = ()


@dataclass(frozen=True)
class Chapter:
    """All that the report says about one population."""

    name: str
    label: str  # the name, marked if the data are simulated
    answer: Sequence[str]
    comparison: pd.DataFrame
    sections: Sequence[Section]
    caveats: Sequence[Caveat]
    references: Sequence[str]

    @property
    def warnings(self) -> list[Caveat]:
        return [caveat for caveat in self.caveats if caveat.level == "warning"]

    @property
    def notes(self) -> list[Caveat]:
        return [caveat for caveat in self.caveats if caveat.level == "note"]
