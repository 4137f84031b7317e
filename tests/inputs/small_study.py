"""A small clean study, and ways to save it again with one thing changed."""

import csv
import io

import openpyxl
import pandas as pd

from neflow.inputs.study import PopulationReader, read_census, read_life_table, read_records

CLEAN = {
    "individuals": """id,sex,birth_year,mother,father,death_year,mass
007,female,2000,,,2004,301.5
7,male,2000,,,,322.25
1E5,female,2001,,,,298.75
Zoë,female,2002,007,7,,280.5
René,male,2002,007,7,2003,310.5
AB123,male,2003,1E5,7,,305.5
CD456,,2004,Zoë,René,,
""",
    "sightings": """id,year
007,2001
007,2002
007,2004
7,2001
7,2003
1E5,2003
Zoë,2002
Zoë,2004
René,2002
René,2003
AB123,2003
CD456,2004
""",
    "nests": """year,mother,father,fledglings
2002,007,7,2
2003,1E5,7,1
2003,007,,0
2004,Zoë,René,3
""",
    "census": """year,total,adults,breeding_pairs
2001,1250,1100,410
2002,1310,1120,432
2004,1045,905,
""",
    "life_table": """sex,age,survival,fecundity
female,1,0.18,0
female,2,0.528,2.546
male,1,0.25,0
male,2,0.5,1.125
""",
}


def rows_of(kind):
    return list(csv.reader(io.StringIO(CLEAN[kind])))


def as_text(rows, separator=",", **options):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, lineterminator="\n", **options).writerows(rows)
    return stream.getvalue()


def as_workbook(sheets, edit=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    edit(book)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def with_column(kind, heading, change):
    """The clean table, with `change` applied to each cell of one column."""
    header, *rows = rows_of(kind)
    for row in rows:
        row[header.index(heading)] = change(row[header.index(heading)])
    return as_text([header, *rows])


def save(folder, **files):
    """A population that names each file. A file is its content, or (content, options)."""
    population = {}
    for kind, file in files.items():
        content, options = file if isinstance(file, tuple) else (file, {})
        (folder / f"{kind}.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        population[kind] = {"path": f"{kind}.csv", **options}
    return population


def read(folder, kind, content, settings=None, **options):
    """What one file gives on its own."""
    population = save(folder, **{kind: (content, options)}) | (settings or {})
    if kind == "census":
        return read_census(folder, population, None).census
    if kind == "life_table":
        return read_life_table(folder, population)
    return getattr(read_records(folder, population).records, kind)


_clean_results = {}


def assert_clean(folder, kind, content, settings=None, **options):
    if kind not in _clean_results:
        _clean_results[kind] = read(folder, kind, CLEAN[kind])
    result = read(folder, kind, content, settings, **options)
    pd.testing.assert_frame_equal(result, _clean_results[kind], check_exact=True)


def findings_of(folder, settings=None, **files):
    """The findings table for these files, errors included."""
    reader = PopulationReader(folder, save(folder, **files) | (settings or {}))
    reader.census(reader.records().records)
    reader.life_table()
    return reader.findings.table()


def only(findings, kind):
    (finding,) = findings[findings["kind"] == kind].itertuples()
    return finding
