"""Guess a file's number of loci from a small part of it. Faults are left for its reader to name."""

import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path

_SAMPLE_BYTES = 4_000_000
_MOST_BYTES = 64_000_000  # of header or locus names, before the first genotypes
_UNREADABLE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, ValueError)
_SEPARATORS = bytes.maketrans(b',;"', b"   ")
_WHOLE_GENOTYPE = re.compile(rb"[0-9]{4,6}|[ACGT]{2}|.+[/|:_-].+")
_LONGER_THAN_A_NAME = 300


def count_lines(path: Path) -> int:
    try:
        with path.open("rb") as stream:
            start = stream.read(_SAMPLE_BYTES)
        return round(start.count(b"\n") * path.stat().st_size / max(len(start), 1))
    except OSError:
        return 0


def guess_loci(path: Path) -> int:
    try:
        with path.open("rb") as raw:
            mark = raw.read(2)
            raw.seek(0)
            if mark == b"PK":
                return _in_workbook(raw)
            stream = gzip.GzipFile(fileobj=raw) if mark == b"\x1f\x8b" else raw
            return _in_text(stream, raw, path.stat().st_size)
    except _UNREADABLE:
        return 0


def _in_text(stream: io.BufferedIOBase, raw: io.BufferedIOBase, size: int) -> int:
    """Read on until the part in hand ends among the genotypes."""
    lines: list[bytes] = []
    text = b""
    while len(text) < _MOST_BYTES and (part := stream.read(max(_SAMPLE_BYTES, len(text)))):
        text += part.replace(b"\x00", b"")  # enough to see through UTF-16
        lines = text.splitlines()
        if b"##fileformat=VCF" in text[:1000] or b"#CHROM\tPOS" in text:
            sites = [len(line) + 1 for line in lines if line and not line.startswith(b"#")]
            if sum(sites) > len(text) / 2 or raw.tell() == size:
                unread = len(text) * (size / raw.tell() - 1)
                return round(len(sites) * (1 + unread / max(sum(sites), 1)))
        elif sum(len(line) > _LONGER_THAN_A_NAME for line in lines) > 4:
            break
    rows = [line for line in lines if line.strip()]
    return _in_last_rows(rows[-5:-1] or rows)


def _in_last_rows(lines: list[bytes]) -> int:
    rows = [line.translate(_SEPARATORS).split() for line in lines]
    widest = max(rows, key=len, default=[])
    cells = widest[-100:]
    ids = [row[:1] for row in rows]
    two_rows_each = any(a == b != c for a, b, c in zip(ids, ids[1:], ids[2:], strict=False))
    whole = sum(bool(_WHOLE_GENOTYPE.fullmatch(cell)) for cell in cells) > len(cells) / 3
    return len(widest) if whole or two_rows_each else len(widest) // 2


def _in_workbook(raw: io.BufferedIOBase) -> int:
    book = zipfile.ZipFile(raw)
    sheets = [part for part in book.filelist if "worksheets/" in part.filename]
    with book.open(max(sheets, key=lambda part: part.file_size)) as sheet:
        return max(row.count(b"<c ") for row in sheet.read(_SAMPLE_BYTES).split(b"<row")) // 2
