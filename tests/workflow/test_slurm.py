import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.workflow.slurm_cluster import slurm_cluster
from tests.workflow.studies import NEFLOW, copy_inputs, differing, results, run

# This cluster has no accounting, and its jobs are short.
TEST_FLAGS = (
    *("--slurm-status-command", "squeue", "--slurm-no-account"),
    *("--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"),
    *("--retries", "0"),
)


@pytest.fixture
def inside():
    # Not under pytest's own folder: munge insists that everyone can reach its socket.
    with tempfile.TemporaryDirectory() as folder, slurm_cluster(Path(folder)) as words:
        yield words


@pytest.mark.slurm
def test_a_cluster_gives_the_same_results_as_one_machine(inside, finished_study, tmp_path):
    root = copy_inputs(finished_study, tmp_path / "study")

    run(root, "--profile", "slurm", *TEST_FLAGS, command=[*inside, *NEFLOW])

    assert differing(results(root), results(finished_study)) == []
    listing = subprocess.check_output(
        [*inside, "squeue", "--noheader", "--states=all", "--format=%k|%T|%C|%m"], text=True
    )
    jobs = [line.split("|") for line in listing.splitlines()]
    assert {state for _, state, _, _ in jobs} == {"COMPLETED"}

    def cpus(rule):
        return [int(count) for comment, _, count, _ in jobs if comment.startswith(f"rule_{rule}")]

    assert sorted(cpus("ld_part")) == [1, 2], "13 microsatellites, and 300 SNPs"
    assert cpus("abc_part") == [1]
    assert cpus("chapter") == [1, 1]
    assert len(cpus("field")) == 1, "the six field stages share one job"
    assert cpus("survival") == cpus("publish") == []
