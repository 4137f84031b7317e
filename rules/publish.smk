# Snakemake deletes a job's outputs before it runs. So a stage writes one archive, and its tables
# are copied to results/ only once it has succeeded: a failure leaves earlier results whole.

for stage in PUBLISHED_STAGES:

    rule:
        name:
            f"publish_{stage}"
        input:
            archive=archive(stage),
            earlier=of.earlier_results(stage),
        output:
            [directory(path) if path == str(FIGURES) else path for path in result_files(stage)],
        log:
            log_file(stage, ".publish"),
        localrule: True
        conda:
            ENVIRONMENT
        params:
            fingerprint=of.fingerprint(stage),
        message:
            f"{message(stage)} (saving)"
        script:
            "../scripts/publish.py"
