"""The `qc` part of a population's `genotypes` entry as settings."""

from collections.abc import Mapping
from typing import Any

from neflow.genetics.qc.settings import QcSettings


def qc_settings(population: Mapping[str, Any]) -> QcSettings:
    entry = population["genotypes"]
    qc = True if isinstance(entry, str) else entry.get("qc", True)
    return QcSettings(remove=qc) if isinstance(qc, bool) else QcSettings(**qc)
