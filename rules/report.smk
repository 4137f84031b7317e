# Each population's chapter is drawn apart, so that a change to one leaves the rest alone.


rule chapter:
    input:
        of.inputs("chapter"),
    output:
        archive("chapter"),
    log:
        log_file("chapter"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("chapter"),
        runtime=of.runtime("chapter"),
    params:
        task=of.task("chapter"),
    message:
        message("chapter")
    script:
        "../scripts/write_chapter.py"


rule report:
    input:
        of.inputs("report"),
    output:
        archive("report"),
    log:
        log_file("report"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("report"),
        runtime=of.runtime("report"),
    params:
        task=of.task("report"),
    message:
        message("report")
    script:
        "../scripts/write_report.py"
