"""Open a population's tables and identify their columns."""

from pathlib import Path

from neflow.core.errors import InputError
from neflow.inputs.columns import known_headings, match_columns
from neflow.inputs.fields import Fields
from neflow.inputs.findings import Findings
from neflow.inputs.settings import TableFile
from neflow.inputs.table import Table, read_table


class Opener:
    """Opens a population's tables, reading a file that serves twice only once."""

    def __init__(self, root: Path, findings: Findings, year_start_month: int = 1) -> None:
        self.root, self.findings, self.year_start_month = root, findings, year_start_month
        self._tables: dict[tuple[str, str | None, str | None], Table] = {}
        self.opened: list[tuple[str, Fields]] = []  # with the kind of each

    def open(self, file: TableFile, kind: str) -> Fields | None:
        """None if the file or its columns are at fault, which is then among the findings."""
        key = (file.path, file.sheet, file.encoding)
        with self.findings.catching():
            if key not in self._tables:
                headings = known_headings(kind, file.columns)
                self._tables[key] = read_table(file.source(self.root), headings)
            table = self._tables[key]
            self.findings.add_notes(table.name, table.notes)
            if table.cells.empty:
                remedy = f"Add the records, or take `{kind}` out of the config."
                raise InputError(table.name, "has a header but no rows", remedy, table.header_row)
            columns, settled = match_columns(table, kind, file.columns, self.findings)
            if settled:
                fields = Fields(table, file, columns, self.findings, self.year_start_month)
                self.opened.append((kind, fields))
                return fields
        return None
