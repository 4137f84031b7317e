"""The values of a rule's directives, as the functions of wildcards that Snakemake takes."""

from collections.abc import Callable
from typing import Any

from neflow.workflow.layout import result_files
from neflow.workflow.resources import (
    InputSize,
    input_megabytes,
    ld_threads,
    memory_megabytes,
    runtime_minutes,
)
from neflow.workflow.session import RECORD_BEGUN
from neflow.workflow.sources import stage_files
from neflow.workflow.study import Study
from neflow.workflow.task import WHOLE_STUDY


def _population(wildcards: Any) -> str:
    return wildcards.get("population", WHOLE_STUDY)


class Directives:
    def __init__(self, study: Study) -> None:
        self._study = study

    def inputs(self, stage: str) -> Callable[[Any], list[str]]:
        """Users' files are not inputs, as their timestamps mislead. `task` holds their hashes."""
        return lambda wildcards: [
            path
            for earlier in self._study.upstream(_population(wildcards), stage)
            for path in self._study.archives(*earlier)
        ]

    def task(self, stage: str) -> Callable[[Any], str]:
        return lambda wildcards: self._study.task(_population(wildcards), stage).to_json()

    def fingerprint(self, stage: str) -> Callable[[Any], str]:
        return lambda wildcards: self._study.task(_population(wildcards), stage).fingerprint

    def earlier_results(self, stage: str) -> Callable[[Any], list[str]]:
        """Published first, so that a new table never stands beside an outdated source of it."""
        return lambda wildcards: [
            str(RECORD_BEGUN),
            *(
                path
                for population, earlier in self._study.ancestors(_population(wildcards), stage)
                for path in result_files(earlier, population)
            ),
        ]

    def ld_threads(self, wildcards: Any) -> int:
        return ld_threads(self._study.populations[wildcards.population])

    def memory(self, stage: str) -> Callable[[Any, int], int]:
        return lambda wildcards, attempt: memory_megabytes(
            stage, self._input_size(wildcards, stage), attempt
        )

    def runtime(self, stage: str) -> Callable[[Any, int], int]:
        return lambda wildcards, attempt: runtime_minutes(
            stage, self._input_size(wildcards, stage), attempt
        )

    def _input_size(self, wildcards: Any, stage: str) -> InputSize:
        own = (_population(wildcards), stage)
        tasks = [self._study.task(*key) for key in (own, *self._study.ancestors(*own))]
        populations = {task.population for task in tasks} - {WHOLE_STUDY}
        files = {path for task in tasks for path in task.files}
        genotypes = {
            path
            for name in populations
            for path in stage_files("genotypes", self._study.populations[name])
        }
        return InputSize(input_megabytes(files - genotypes), input_megabytes(files & genotypes))
