"""Pick one group of a file's samples."""

import numpy as np

from neflow.core.arrays import Bools
from neflow.core.errors import InputError
from neflow.core.output import Caveat
from neflow.inputs.genotypes.parsed import GenotypeFile, listing
from neflow.inputs.table import heading_key

EVERY_GROUP, POOLED = "all", "pooled"


def group_labels(file: GenotypeFile) -> list[str]:
    """In the file's order, but groups numbered 1 to k in theirs, so that 2 has one meaning."""
    labels = list(dict.fromkeys(filter(None, file.groups or ())))
    numbers = [str(position + 1) for position in range(max(len(labels), 1))]
    return numbers if not labels or set(labels) == set(numbers) else labels


def pick_group(
    file: GenotypeFile, wanted: int | str | None, name: str
) -> tuple[str, Bools, list[Caveat]]:
    """The group's label ("" if the file has no groups), and which samples are in it."""
    labels = group_labels(file)
    groups = file.groups if file.groups and any(file.groups) else labels * len(file.samples)
    choices = listing(
        (f"{i}: {label} ({groups.count(label)})" for i, label in enumerate(labels[:200], 1)), 30
    )
    if wanted == POOLED:
        message = (
            f"The {len(labels)} groups of {name} were pooled. If their allele frequencies differ, "
            "the mixture adds disequilibrium and Ne is underestimated."
        )
        caveats = [Caveat("groups_pooled", message)] if len(labels) > 1 else []
        return POOLED, np.ones(len(groups), dtype=bool), caveats
    if wanted is None or wanted == EVERY_GROUP:
        if len(labels) > 1:
            remedy = (
                "Set `group` to a position or name, to `all` to analyse each on its own, or to "
                "`pooled` if they are one population."
            )
            raise InputError(name, f"holds {len(labels)} groups (samples): {choices}", remedy)
        wanted = 1

    caveats = []
    if isinstance(wanted, int) and 1 <= wanted <= len(labels):
        label = labels[wanted - 1]
        if label != str(wanted) and str(wanted) in labels:
            message = (
                f"`group: {wanted}` picks by position, which gives the group named {label}. "
                f'For the group named {wanted}, write `group: "{wanted}"`.'
            )
            caveats.append(Caveat("group_by_position", message))
    else:
        named = _named(str(wanted), labels, dict(zip(groups, file.samples, strict=True)))
        if named is None:
            remedy = f"Set `group` to a position or name from these (samples): {choices}."
            raise InputError(name, f"has no group '{wanted}'", remedy)
        label = named
    alike = [
        other for other in labels if other != label and heading_key(other) == heading_key(label)
    ]
    if alike:
        message = (
            f"{name} has groups '{label}' and '{alike[0]}', which were kept apart. "
            "If they are one, spell them alike."
        )
        caveats.append(Caveat("group_names_alike", message))
    members = np.array([group == label for group in groups])
    return label if any(file.groups or ()) else "", members, caveats


def _named(wanted: str, labels: list[str], last_samples: dict[str, str]) -> str | None:
    """GENEPOP's own output calls a group by its last sample."""
    for matches in (
        [label for label in labels if label == wanted],
        [label for label in labels if label.casefold() == wanted.casefold()],
        [label for label in labels if last_samples[label] == wanted],
    ):
        if len(matches) == 1:
            return matches[0]
    return None
