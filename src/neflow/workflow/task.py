"""What the workflow tells a job. Snakemake reruns the job when any of it changes."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from neflow.workflow.digests import text_digest

WHOLE_STUDY = ""


@dataclass(frozen=True)
class Task:
    population: str  # or WHOLE_STUDY
    stage: str
    code: str  # a hash of the code that the job can reach
    keys: list[str]  # the config keys that the job may read
    settings: dict[str, Any]  # those of them that are set
    seed: int | None  # None for a stage that draws no random numbers
    files: dict[str, str]  # content hashes of the users' files
    upstream: dict[str, str]  # fingerprints of the tasks that it builds on
    archives: dict[str, dict[str, list[str]]]  # their outputs, by population and stage
    parts: int
    results: list[str]  # the files that it makes for results/

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @property
    def fingerprint(self) -> str:
        return text_digest(self.to_json())


class DeclaredSettings(Mapping[str, Any]):
    """A job that read any other key would go stale when it changed, so that is refused."""

    def __init__(self, task: Task) -> None:
        self._task = task

    def __getitem__(self, key: str) -> Any:
        if key not in self._task.keys:
            raise RuntimeError(f"Stage {self._task.stage} reads `{key}` without declaring it.")
        return self._task.settings[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._task.settings)

    def __len__(self) -> int:
        return len(self._task.settings)
