"""Split the text of a MARK .inp file into its records."""

import math
import re
from dataclasses import dataclass

from neflow.core.errors import InputError
from neflow.inputs.values import parse_number

_STATEMENT = re.compile(r"(?:proc|glabel|time\s+intervals?)\b", re.IGNORECASE)
_INTERVALS = re.compile(r"\bintervals?\b\s*=?([\s0-9.,]+)", re.IGNORECASE)
_HISTORY_LINE = re.compile(r"\n[ \t]*[01]{2,}\s+-?[0-9]")
_NO_SEMICOLON = (
    "the line does not end with a semicolon",
    "Write a history, a count for each group and ';'. Put other text in /* */.",
)


@dataclass(frozen=True)
class Record:
    row: int
    history: str
    values: list[str]  # a count for each group, then any covariates


def parse_records(content: str, name: str) -> list[Record]:
    records, line = [], 1
    *ended, rest = _without_comments(content, name).split(";")
    for number, statement in enumerate([*ended, rest]):
        body = statement.lstrip()
        row = line + statement.count("\n", 0, len(statement) - len(body))
        line += statement.count("\n")
        if not body:
            continue
        if _STATEMENT.match(body):
            if _HISTORY_LINE.search(body):
                raise InputError(name, *_NO_SEMICOLON, row)
            _refuse_unequal_intervals(body, name, row)
            continue
        history, *values = body.split()
        starts = [line.split()[0] for line in body.split("\n")[1:] if line.strip()]
        runs_on = any(len(start) == len(history) and not start.strip("01") for start in starts)
        if number == len(ended) or runs_on or (starts and history.strip("01")):
            raise InputError(name, *_NO_SEMICOLON, row)
        records.append(Record(row, history, values))
    if not records:
        raise InputError(name, "holds no encounter history", "Write lines such as 10110 1;")
    return records


def _without_comments(content: str, name: str) -> str:
    """Comments become blanks, so that lines keep their numbers."""
    kept, position = [], 0
    while (start := content.find("/*", position)) >= 0:
        end = content.find("*/", start + 2)
        inner = content.find("/*", start + 2, end) if end >= 0 else -1
        # A comment left open would hide every history up to the end of the next one.
        if end < 0 or (inner >= 0 and ";" in content[start:inner]):
            row = content.count("\n", 0, start) + 1
            raise InputError(name, "a comment is never closed", "End it with */.", row)
        kept += [content[position:start], " " + "\n" * content.count("\n", start, end)]
        position = end + 2
    return "".join([*kept, content[position:]])


def _refuse_unequal_intervals(statement: str, name: str, row: int) -> None:
    intervals = _INTERVALS.search(statement)
    if intervals and any(as_number(gap) != 1 for gap in intervals[1].replace(",", " ").split()):
        remedy = "Occasions must be a year apart. Give the records as dated `sightings` instead."
        raise InputError(name, "sets time intervals other than 1", remedy, row)


def as_number(value: str) -> float:
    try:
        return parse_number(value, ".")
    except ValueError:
        return math.nan
