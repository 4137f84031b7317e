import fcntl
import os
import shutil

import pytest

from tests.workflow.studies import run, write_small_study


@pytest.fixture(scope="session")
def finished_study(tmp_path_factory):
    """Run once, however many workers there are. Tests must not change it."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    root = shared / "finished study"
    with (shared / "finished.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (root / "terminal.txt").exists():
            shutil.rmtree(root, ignore_errors=True)
            write_small_study(root)
            (root / "terminal.txt").write_text(run(root, "--cores", "2"), "utf-8")
    return root


@pytest.fixture
def study(finished_study, tmp_path):
    """A copy of the finished study, with its timestamps."""
    return shutil.copytree(finished_study, tmp_path / "my study")
