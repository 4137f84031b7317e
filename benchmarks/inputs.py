"""Time the reading and checking of a simulated study at three sizes."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import measure
from neflow.inputs.check import check_study

FIRST_YEAR, COHORTS, SIGHTINGS_EACH = 1970, 50, 10
POPULATION = {
    "individuals": "individuals.csv",
    "sightings": "sightings.csv",
    "census": "census.csv",
}


def write_study(folder: Path, animals: int) -> None:
    """Each cohort descends from the one before. Sightings are dated, weighed and shuffled."""
    rng = np.random.default_rng(1)
    size = animals // COHORTS
    number = np.arange(size * COHORTS)
    ids = np.char.add("R", np.char.zfill(number.astype(str), 7))
    cohort = number // size
    first_pair = (cohort - 1) * size
    parents = {
        role: np.where(
            cohort > 0, ids[first_pair + 2 * rng.integers(size // 2, size=len(ids)) + odd], ""
        )
        for odd, role in enumerate(("mother", "father"))
    }
    sex = np.where(number % 2, "M", "F")
    individuals = pd.DataFrame(
        {"id": ids, "sex": sex, "birth_year": FIRST_YEAR + cohort, **parents}
    )
    individuals.to_csv(folder / "individuals.csv", index=False)

    seen = rng.permutation(np.repeat(number, SIGHTINGS_EACH))
    years = FIRST_YEAR + cohort[seen] + rng.integers(15, size=len(seen))
    dates = (years - 1970).astype("datetime64[Y]") + rng.integers(365, size=len(seen)).astype(
        "timedelta64[D]"
    )
    mass = rng.normal(300, 20, len(seen)).round(1)
    sightings = pd.DataFrame({"id": ids[seen], "date": dates, "mass": mass})
    sightings.to_csv(folder / "sightings.csv", index=False)
    census = pd.DataFrame({"year": np.unique(years), "total": animals})
    census.to_csv(folder / "census.csv", index=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--animals", type=int, nargs="+", default=[25_000, 50_000, 100_000])
    for animals in parser.parse_args().animals:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_study(folder, animals)
            step = f"read and check {animals:,} animals, {animals * SIGHTINGS_EACH:,} sightings"
            with measure(step, "20 s, 2 GB" if animals == 100_000 else ""):
                check = check_study(folder, {"populations": {"simulated": POPULATION}})
            if not check.ok:
                raise SystemExit(check.errors)


if __name__ == "__main__":
    main()
