"""What was read, and how each kind of animal was used."""

from collections.abc import Iterator

from neflow.report.cells import make_table, percent, pick, words
from neflow.report.document import Block, Section, Table
from neflow.report.findings import Findings


def data_section(findings: Findings) -> Iterator[Section]:
    blocks: list[Block] = []
    if findings.config.get("simulated"):
        blocks.append("These data are simulated. Nothing in them was observed.")
    if source := findings.config.get("source"):
        blocks.append(f"Source: {source}")
    if "life_table" in findings.config:
        blocks.append("The vital rates come from a life table, not from individual records.")
    if findings.census is not None and len(findings.census):
        years = findings.census["year"]
        blocks.append(f"Years with a census: {len(years)}, from {years.min()} to {years.max()}.")
    if "genotypes" in findings.stages:
        read = findings.values("genotypes", "input")
        blocks.append(
            f"The genotype file ({read['format']}) gave {int(read['samples']):,} samples at "
            f"{int(read['loci']):,} loci."
        )
    if "records" in findings.stages:
        blocks.append(_understood(findings))
    if "demography" in findings.stages:
        counts = findings.table("demography", "counts")
        counts = counts[counts["animals"] > 0]
        columns = pick(counts, animals="Animals", animal_years="Animal-years", treatment="Use")
        caption = "How each kind of animal was used in the demographic estimate."
        blocks.append(make_table(caption, {"Kind": counts["kind"].map(words), **columns}, True))
    yield Section("The data", blocks, "inputs/")


def _understood(findings: Findings) -> Table:
    table = findings.table("records", "understood")
    table = table[(table["value"] != 0) | table["quantity"].str.startswith("share")]
    values = [
        _worded(quantity, value)
        for quantity, value in zip(table["quantity"], table["value"], strict=True)
    ]
    return make_table("What the records hold.", {"Count": values, "Of": table["description"]})


def _worded(quantity: str, value: float) -> str:
    if quantity.startswith("share"):
        return percent(value)
    return f"{value:.0f}" if quantity.endswith("_year") else f"{value:,.0f}"
