# Capture-recapture.


rule survival:
    input:
        of.inputs("survival"),
    output:
        archive("survival"),
    log:
        log_file("survival"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("survival"),
        runtime=of.runtime("survival"),
    params:
        task=of.task("survival"),
    message:
        message("survival")
    script:
        "../scripts/fit_survival.py"
