"""Population names, which become folder names under results/."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

from neflow.config.schema import Fault

LONGEST_NAME = 64
# With no dot, a name can neither climb out of results/ nor clash with a file there.
NAME_PATTERN = r"\w[\w-]*"
RESERVED = {"figures"}


def safe_name(text: str) -> str:
    return re.sub(r"[^\w-]+", "_", text).strip("_-")[:LONGEST_NAME]


def folder_key(name: str) -> str:
    """Names with the same key share a folder on macOS and Windows."""
    return unicodedata.normalize("NFC", name).casefold()


def name_faults(names: Iterable[str]) -> Iterator[Fault]:
    taken: dict[str, str] = {}
    for name in names:
        key = ("populations", name)
        if not re.fullmatch(NAME_PATTERN, name) or len(name) > LONGEST_NAME:
            yield Fault(
                key,
                "cannot be a population's name, as it names a folder",
                f"Use up to {LONGEST_NAME} letters, digits, _ and -, "
                f"such as `{safe_name(name) or 'site_1'}`.",
            )
        elif folder_key(name) in RESERVED:
            yield Fault(key, "is the name of one of neflow's own folders", "Choose another.")
        elif (twin := taken.setdefault(folder_key(name), name)) != name:
            yield Fault(key, f"differs from `{twin}` only in case", "Rename one of them.")
