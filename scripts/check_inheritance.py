from neflow.core.output import Output
from neflow.genetics.qc.inheritance import check_inheritance
from neflow.workflow.job import Job, run_job


def run(job: Job) -> Output:
    return check_inheritance(job.load("genotypes").genotypes, job.load("records").records)


if __name__ == "__main__":
    run_job(run, snakemake)
