"""How each stage is split into jobs, and what a job asks of a cluster."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from neflow.inputs.genotypes.files import estimate_loci
from neflow.workflow.plan import Population

_ABC_SIMULATIONS_A_JOB, _DEFAULT_ABC_SIMULATIONS = 25_000, 50_000
_EXPECTED_LD_SIMULATIONS_A_JOB, _DEFAULT_EXPECTED_LD_SIMULATIONS = 100, 200
_LOCI_IN_ONE_LD_JOB = 25_000
_LOCI_ON_ONE_THREAD = 200
_MOST_PARTS = 64
# How much larger these files are as plain text.
_EXPANSION = {".gz": 10, ".bgz": 10, ".bed": 16, ".xlsx": 4}


@dataclass(frozen=True)
class Needs:
    """A fixed amount, and an amount for each megabyte of the files behind the job."""

    megabytes: float = 500
    megabytes_per_input: float = 20
    minutes: float = 5
    minutes_per_input: float = 0.1


_NEEDS: dict[str, Needs] = {}


def _option(population: Population, key: str, option: str, default: int) -> int:
    entry = population.get(key)
    return entry.get(option, default) if isinstance(entry, Mapping) else default


def count_parts(stage: str, population: Population) -> int:
    """Results never depend on this number."""
    share = 1.0
    if stage == "abc_part":
        simulations = _option(population, "abc", "simulations", _DEFAULT_ABC_SIMULATIONS)
        share = simulations / _ABC_SIMULATIONS_A_JOB
    elif stage == "expected_ld_part":
        default = _DEFAULT_EXPECTED_LD_SIMULATIONS
        simulations = _option(population, "reconcile", "simulations", default)
        share = simulations / _EXPECTED_LD_SIMULATIONS_A_JOB
    elif stage == "ld_part":
        share = (estimate_loci(Path(), population["genotypes"]) / _LOCI_IN_ONE_LD_JOB) ** 2
    return min(max(math.ceil(share), 1), _MOST_PARTS)


def ld_threads(population: Population) -> int:
    """Two, which any node has. Larger panels get more jobs instead."""
    return 1 if estimate_loci(Path(), population["genotypes"]) <= _LOCI_ON_ONE_THREAD else 2


def input_megabytes(files: Iterable[str]) -> float:
    paths = (path for path in map(Path, files) if path.is_file())
    return sum(path.stat().st_size * _EXPANSION.get(path.suffix.lower(), 1) for path in paths) / 1e6


def memory_megabytes(stage: str, input_size: float, attempt: int) -> int:
    needs = _NEEDS.get(stage, Needs())
    return math.ceil(needs.megabytes + needs.megabytes_per_input * input_size) * 2 ** (attempt - 1)


def runtime_minutes(stage: str, input_size: float, attempt: int) -> int:
    needs = _NEEDS.get(stage, Needs())
    return math.ceil(needs.minutes + needs.minutes_per_input * input_size) * 2 ** (attempt - 1)
