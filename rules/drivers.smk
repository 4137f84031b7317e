# Optional analyses of what drives Ne/N.

for driver in DRIVERS:

    rule:
        name:
            driver
        input:
            of.inputs(driver),
        output:
            archive(driver),
        log:
            log_file(driver),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=of.memory(driver),
            runtime=of.runtime(driver),
        params:
            task=of.task(driver),
            script=DRIVERS[driver].script,
        message:
            message(driver)
        script:
            "../scripts/{params.script}"


rule sobol_across:
    input:
        of.inputs("sobol_across"),
    output:
        archive("sobol_across"),
    log:
        log_file("sobol_across"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("sobol_across"),
        runtime=of.runtime("sobol_across"),
    params:
        task=of.task("sobol_across"),
    message:
        message("sobol_across")
    script:
        "../scripts/drivers/sobol_across.py"
