from neflow.core.output import Output
from neflow.demography.agene import analyse_agene
from neflow.workflow.job import Job, run_job


def run(job: Job) -> Output:
    return analyse_agene(job.load("demography"), job.load("sizes"))


if __name__ == "__main__":
    run_job(run, snakemake)
