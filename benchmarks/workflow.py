"""The whole workflow on the example: from nothing, with nothing to do, and 13 times over."""

import argparse
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import psutil
import yaml

from benchmarks.measure import measure

CHECKOUT = Path(__file__).resolve().parents[1]


def copy_example(root: Path, copies: int | None = None, **settings: object) -> Path:
    """The example as it is, or that many copies of its simulated population."""
    shutil.copytree(CHECKOUT / "data", root / "data")
    config = yaml.safe_load((CHECKOUT / "config/config.yaml").read_text("utf-8"))
    if copies:
        entry = config["populations"]["simulated_chough"] | settings
        config["populations"] = {f"copy_{number + 1}": entry for number in range(copies)}
    (root / "config").mkdir()
    (root / "config/config.yaml").write_text(yaml.safe_dump(config, sort_keys=False), "utf-8")
    return root


def _watch_memory(process: psutil.Process, done: threading.Event, samples: list[int]) -> None:
    while not done.wait(0.2):
        try:
            family = [process, *process.children(recursive=True)]
            samples.append(sum(member.memory_info().rss for member in family))
        except psutil.NoSuchProcess:
            continue


def timed_run(step: str, target: str, root: Path, *tables: str) -> float:
    command = [sys.executable, "-m", "neflow", "run", str(root), *tables, "--cores", "2"]
    done, samples = threading.Event(), [0]
    with measure(step, target) as timing, (root / "terminal.txt").open("w") as terminal:
        process = psutil.Popen(command, stdout=terminal, stderr=terminal)
        threading.Thread(target=_watch_memory, args=(process, done, samples)).start()
        failed = process.wait()
        done.set()
    if failed:
        raise subprocess.CalledProcessError(failed, command)
    print(f"    all its processes together: {max(samples) / 2**20:.0f} MB")
    return timing.wall_seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--populations", type=int, default=13, help="0 leaves this case out")
    many = parser.parse_args().populations
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        example = copy_example(folder / "example")
        timed_run("The example, with ABC and the report", "120 s, 1 GB", example)
        timed_run("The same again, with nothing to do", "5 s", example)
        chain = copy_example(folder / "chain", 1, abc=False)
        timed_run("Records to comparison.tsv, no ABC", "45 s", chain, "results/comparison.tsv")
        if many:
            one = timed_run("One population", "", copy_example(folder / "one", 1))
            root = copy_example(folder / "many", many)
            all_of_them = timed_run(f"{many} populations", f"{many} times one", root)
            print(f"    {all_of_them / one:.1f} times one")
            timed_run(f"{many} populations, with nothing to do", "", root)


if __name__ == "__main__":
    main()
