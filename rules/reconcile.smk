# Set the estimates against each other.


rule expected_ld_part:
    input:
        of.inputs("expected_ld_part"),
    output:
        archive("expected_ld_part"),
    log:
        log_file("expected_ld_part"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("expected_ld_part"),
        runtime=of.runtime("expected_ld_part"),
    params:
        task=of.task("expected_ld_part"),
    message:
        message("expected_ld_part")
    script:
        "../scripts/simulate_expected_ld.py"


rule reconcile:
    input:
        of.inputs("reconcile"),
    output:
        archive("reconcile"),
    log:
        log_file("reconcile"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("reconcile"),
        runtime=of.runtime("reconcile"),
    params:
        task=of.task("reconcile"),
    message:
        message("reconcile")
    script:
        "../scripts/reconcile_estimates.py"


rule comparison:
    input:
        of.inputs("comparison"),
    output:
        archive("comparison"),
    log:
        log_file("comparison"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("comparison"),
        runtime=of.runtime("comparison"),
    params:
        task=of.task("comparison"),
    message:
        message("comparison")
    script:
        "../scripts/compare_populations.py"
