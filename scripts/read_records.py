from neflow.inputs.study import CheckedRecords, read_records
from neflow.workflow.job import Job, run_job


def run(job: Job) -> CheckedRecords:
    return read_records(job.root, dict(job.population))


if __name__ == "__main__":
    run_job(run, snakemake)
