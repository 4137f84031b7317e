from dataclasses import replace

from neflow.inputs.study import CheckedCensus, read_census
from neflow.workflow.job import Job, run_job


def run(job: Job) -> CheckedCensus:
    # The check compares it with the records and saves the findings, so new records leave it alone.
    return replace(read_census(job.root, dict(job.population), records=None), tables={})


if __name__ == "__main__":
    run_job(run, snakemake)
