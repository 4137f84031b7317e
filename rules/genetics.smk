# Ne from one sample of genotypes. The `_part` rules spread heavy work over jobs.


rule genotypes:
    input:
        of.inputs("genotypes"),
    output:
        archive("genotypes"),
    log:
        log_file("genotypes"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("genotypes"),
        runtime=of.runtime("genotypes"),
    params:
        task=of.task("genotypes"),
    message:
        message("genotypes")
    script:
        "../scripts/clean_genotypes.py"


rule inheritance:
    input:
        of.inputs("inheritance"),
    output:
        archive("inheritance"),
    log:
        log_file("inheritance"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("inheritance"),
        runtime=of.runtime("inheritance"),
    params:
        task=of.task("inheritance"),
    message:
        message("inheritance")
    script:
        "../scripts/check_inheritance.py"


rule ld_part:
    input:
        of.inputs("ld_part"),
    output:
        archive("ld_part"),
    log:
        log_file("ld_part"),
    conda:
        ENVIRONMENT
    threads: of.ld_threads
    resources:
        mem_mb=of.memory("ld_part"),
        runtime=of.runtime("ld_part"),
    params:
        task=of.task("ld_part"),
    message:
        message("ld_part")
    script:
        "../scripts/sum_ld.py"


rule ld:
    input:
        of.inputs("ld"),
    output:
        archive("ld"),
    log:
        log_file("ld"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("ld"),
        runtime=of.runtime("ld"),
    params:
        task=of.task("ld"),
    message:
        message("ld")
    script:
        "../scripts/estimate_ld.py"


rule abc_part:
    input:
        of.inputs("abc_part"),
    output:
        archive("abc_part"),
    log:
        log_file("abc_part"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("abc_part"),
        runtime=of.runtime("abc_part"),
    params:
        task=of.task("abc_part"),
    message:
        message("abc_part")
    script:
        "../scripts/simulate_abc.py"


rule abc:
    input:
        of.inputs("abc"),
    output:
        archive("abc"),
    log:
        log_file("abc"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("abc"),
        runtime=of.runtime("abc"),
    params:
        task=of.task("abc"),
    message:
        message("abc")
    script:
        "../scripts/estimate_abc.py"
