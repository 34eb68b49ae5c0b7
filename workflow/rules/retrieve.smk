checkpoint fetch:
    """Get one of the authors' files or a set of the benchmark, or record that it cannot be had."""
    output:
        RESULTS / "external" / "{file}.json",
    log:
        LOGS / "fetch/{file}.log",
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    params:
        ways=lambda wildcards: project.ways_to_fetch(wildcards.file),
    script:
        "../scripts/fetch.py"


rule compile:
    """Compile an engine's kernels once, before jobs run side by side."""
    input:
        lambda wildcards: project.compiled(*sources.BUILDS_ON.get(wildcards.engine, [])),
    output:
        RESULTS / "compiled" / "{engine}",
    log:
        LOGS / "compile/{engine}.log",
    benchmark:
        BENCHMARKS / "compile/{engine}.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    params:
        code=lambda wildcards: code(*sources.ENGINES[wildcards.engine]),
    script:
        "../scripts/compile.py"
