"""Time a step and print it beside its target."""

import resource
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

# ru_maxrss is in bytes on macOS and in kilobytes elsewhere.
_RSS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10


@dataclass
class Timing:
    wall_seconds: float = 0.0
    cpu_seconds: float = 0.0
    peak_mb: float = 0.0  # of the largest single process so far, children included


def _cpu_seconds_and_peak_mb() -> tuple[float, float]:
    usages = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    cpu_seconds = sum(usage.ru_utime + usage.ru_stime for usage in usages)
    return cpu_seconds, max(usage.ru_maxrss for usage in usages) / _RSS_PER_MB


@contextmanager
def measure(step: str, target: str = "") -> Iterator[Timing]:
    """Time the block. The yielded `Timing` is filled in when it ends."""
    timing = Timing()
    cpu_before, _ = _cpu_seconds_and_peak_mb()
    start = time.perf_counter()
    yield timing
    timing.wall_seconds = time.perf_counter() - start
    cpu_after, timing.peak_mb = _cpu_seconds_and_peak_mb()
    timing.cpu_seconds = cpu_after - cpu_before
    print(
        f"{step:<62}{timing.wall_seconds:8.2f} s{timing.cpu_seconds:8.2f} CPU s"
        f"{timing.peak_mb:7.0f} MB" + (f"   target: {target}" if target else ""),
        flush=True,
    )
