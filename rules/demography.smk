# Ne from vital rates and from the pedigree. Only `sizes` and `agene` use the census.


rule demography:
    input:
        of.inputs("demography"),
    output:
        archive("demography"),
    log:
        log_file("demography"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("demography"),
        runtime=of.runtime("demography"),
    params:
        task=of.task("demography"),
    message:
        message("demography")
    script:
        "../scripts/estimate_demography.py"


rule sizes:
    input:
        of.inputs("sizes"),
    output:
        archive("sizes"),
    log:
        log_file("sizes"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("sizes"),
        runtime=of.runtime("sizes"),
    params:
        task=of.task("sizes"),
    message:
        message("sizes")
    script:
        "../scripts/estimate_sizes.py"


rule agene:
    input:
        of.inputs("agene"),
    output:
        archive("agene"),
    log:
        log_file("agene"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("agene"),
        runtime=of.runtime("agene"),
    params:
        task=of.task("agene"),
    message:
        message("agene")
    script:
        "../scripts/estimate_agene.py"


rule pedigree:
    input:
        of.inputs("pedigree"),
    output:
        archive("pedigree"),
    log:
        log_file("pedigree"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=of.memory("pedigree"),
        runtime=of.runtime("pedigree"),
    params:
        task=of.task("pedigree"),
    message:
        message("pedigree")
    script:
        "../scripts/estimate_pedigree.py"
