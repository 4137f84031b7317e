from neflow.core.output import Output
from neflow.drivers.density.analysis import analyse_density
from neflow.workflow.job import Job, run_job


def run(job: Job) -> Output:
    return analyse_density(
        job.load("demography"), job.load("sizes"), job.load("survival"), job.seed
    )


if __name__ == "__main__":
    run_job(run, snakemake)
