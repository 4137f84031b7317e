"""Which files a population has, and how to read them."""

from dataclasses import dataclass, field
from pathlib import Path

from neflow.inputs.text import Source


@dataclass(frozen=True)
class TableFile:
    path: str
    sheet: str | None = None
    encoding: str | None = None
    columns: dict[str, str | None] = field(default_factory=dict)  # None: the file has no such
    sex_codes: dict[str, tuple[str, ...]] = field(default_factory=dict)
    unknown_codes: tuple[str, ...] | None = None  # None: the usual ones
    date_order: str | None = None
    decimal_mark: str | None = None
    first_year: int | None = None  # of encounter strings

    def source(self, root: Path) -> Source:
        return Source(root / self.path, self.path, self.sheet, self.encoding)


@dataclass(frozen=True)
class MarkFile:
    path: str
    encoding: str | None = None
    groups: tuple[str, ...] | None = None
    first_year: int = 1
    age_at_marking: tuple[int | None, ...] = (None,)  # one for all, or one per group

    def source(self, root: Path) -> Source:
        return Source(root / self.path, self.path, encoding=self.encoding)


@dataclass(frozen=True)
class InputSettings:
    individuals: tuple[TableFile, ...] = ()
    sightings: TableFile | None = None
    nests: TableFile | None = None
    census: TableFile | None = None
    life_table: TableFile | None = None
    encounters: MarkFile | None = None
    year_start_month: int = 1
    set_conflicts_aside: bool = False
    complete_from: int | None = None
