"""A small simulated study, and ways to run it and to read what a run did."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from neflow.simulate.study import write_study
from neflow.workflow.stages import STAGES

CHECKOUT = Path(__file__).resolve().parents[2]
NEFLOW = [sys.executable, "-m", "neflow"]
_STAGE_BY_TITLE = {stage.title: name for name, stage in STAGES.items()}


def write_small_study(root):
    """`birds` has every kind of record; `fish` has genotypes alone."""
    write_study(root, seed=2, years=14, size=60)
    animals = pd.read_csv(root / "data/individuals.csv", dtype=str)
    animals["mass"] = np.random.default_rng(1).normal(300, 20, len(animals)).round(1)
    animals.to_csv(root / "data/individuals.csv", index=False)
    (birds,) = read_config(root)["populations"].values()
    birds |= {
        "age_classes": 3,
        "survival": {"models": ["Phi(a2)p(.)"], "bootstrap_replicates": 0},
        "demography": {"replicates": 200},
        "abc": {"simulations": 5000},
        "reconcile": {"simulations": 40},
    }
    shutil.copy(CHECKOUT / "tests/reference/simulated/snp50.gen", root / "data/fish.gen")
    fish = {"genotypes": "data/fish.gen", "abc": False, "simulated": True}
    write_config(root, {"seed": 1, "populations": {"birds": birds, "fish": fish}})


def read_config(root):
    return yaml.safe_load((root / "config/config.yaml").read_text("utf-8"))


def write_config(root, config):
    (root / "config").mkdir(parents=True, exist_ok=True)
    (root / "config/config.yaml").write_text(yaml.safe_dump(config, sort_keys=False), "utf-8")


def configure(root, population, **settings):
    """A setting of None is removed."""
    config = read_config(root)
    entry = config["populations"].get(population, {}) | settings
    config["populations"][population] = {k: v for k, v in entry.items() if v is not None}
    write_config(root, config)


def drop_last_row(path):
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))


def run(root, *arguments, succeeds=True, command=NEFLOW, **options):
    finished = subprocess.run(
        [*command, "run", root, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1500,
        **options,
    )
    assert (finished.returncode == 0) == succeeds, finished.stdout
    return finished.stdout


def stages_run(output):
    """As `population/stage`, or `stage` for the whole study. Saving the tables is left out."""
    jobs = re.findall(r"^Job \d+: (?:([\w-]+): )?(.*)$", output, re.MULTILINE)
    titled = (job for job in jobs if not job[1].endswith(("(saving)", "up to date")))
    return {"/".join(filter(None, [name, _STAGE_BY_TITLE[title]])) for name, title in titled}


def results(root):
    files = (path for path in (root / "results").rglob("*") if path.is_file())
    return {str(path.relative_to(root / "results")): path.read_bytes() for path in files}


def differing(first, second):
    return sorted(name for name in first | second if first.get(name) != second.get(name))


def copy_inputs(source, destination):
    for folder in ("config", "data"):
        shutil.copytree(source / folder, destination / folder)
    return destination
