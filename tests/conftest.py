import os
from pathlib import Path

import pytest

# Tests run side by side, so each keeps to one BLAS thread.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

TESTS = Path(__file__).resolve().parent


@pytest.fixture(scope="session")
def real_data():
    """Public data sets whose licences keep them out of this repository."""
    folder = TESTS.parents[1] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def simulated_data():
    """Simulated inputs, with other programs' answers."""
    return TESTS / "reference" / "simulated"
