"""What a `genotypes` entry refers to. The workflow loads this on every run, so it stays light."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from neflow.inputs.genotypes.size import count_lines, guess_loci
from neflow.inputs.text import Source

BED_MARK = b"\x6c\x1b"

Entry = Mapping[str, Any]


def as_mapping(entry: str | Entry) -> Entry:
    return {"path": entry} if isinstance(entry, str) else entry


def source_of(root: Path, entry: str | Entry) -> Source:
    entry = as_mapping(entry)
    sheet = None if entry.get("sheet") is None else str(entry["sheet"])
    return Source(root / entry["path"], entry["path"], sheet, entry.get("encoding"))


def companion(source: Source, suffix: str) -> Source:
    """The PLINK file that goes with a .ped or .bed file."""
    names = [Path(source.name.removesuffix(".gz")).with_suffix(s) for s in (suffix, suffix.upper())]
    name = next((name for name in names if source.path.with_name(name.name).is_file()), names[0])
    return Source(source.path.with_name(name.name), str(name), encoding=source.encoding)


def first_bytes(path: Path, count: int) -> bytes:
    """Nothing if the file cannot be read: its reader then says why."""
    try:
        with path.open("rb") as stream:
            return stream.read(count)
    except OSError:
        return b""


def genotype_files(root: Path, entry: str | Entry) -> list[Path]:
    """Every file that loading this entry may read."""
    entry = as_mapping(entry)
    source = source_of(root, entry)
    paths = [source.path]
    if first_bytes(source.path, len(BED_MARK)) == BED_MARK:
        paths += [companion(source, suffix).path for suffix in (".bim", ".fam")]
    elif source.path.is_file() and companion(source, ".map").path.is_file():
        paths.append(companion(source, ".map").path)
    paths += [source_of(root, entry[key]).path for key in ("map", "samples") if key in entry]
    return list(dict.fromkeys(paths))


def estimate_loci(root: Path, entry: str | Entry) -> int:
    """Roughly how many loci the file holds, for sizing jobs. 0 if it cannot be read."""
    source = source_of(root, entry)
    if first_bytes(source.path, len(BED_MARK)) == BED_MARK:
        return count_lines(companion(source, ".bim").path)
    return guess_loci(source.path)


def list_groups(root: Path, entry: str | Entry) -> list[str]:
    """The labels of the groups, such that `group: 1` picks the first."""
    from neflow.inputs.genotypes.load import read_group_labels  # brings in numpy and pandas

    return read_group_labels(root, as_mapping(entry))
