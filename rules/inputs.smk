# Read and check the users' files.


rule check:
    input:
        of.inputs("check"),
    output:
        archive("check"),
    log:
        log_file("check"),
    priority: 100
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("check"),
        runtime=of.runtime("check"),
    params:
        task=of.task("check"),
    message:
        message("check")
    script:
        "../scripts/check_inputs.py"


rule records:
    input:
        of.inputs("records"),
    output:
        archive("records"),
    log:
        log_file("records"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("records"),
        runtime=of.runtime("records"),
    params:
        task=of.task("records"),
    message:
        message("records")
    script:
        "../scripts/read_records.py"


rule census:
    input:
        of.inputs("census"),
    output:
        archive("census"),
    log:
        log_file("census"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("census"),
        runtime=of.runtime("census"),
    params:
        task=of.task("census"),
    message:
        message("census")
    script:
        "../scripts/read_census.py"
