from neflow.core.output import Documents
from neflow.report.page import write_report
from neflow.workflow.job import Job, run_job


def run(job: Job) -> Documents:
    chapters = [job.load("chapter", name) for name in job.populations]
    return write_report(chapters, job.load("sobol_across"), job.seed, job.task.settings["versions"])


if __name__ == "__main__":
    run_job(run, snakemake)
