checkpoint fetch:
    """Get one of the authors' files, or record that it cannot be had."""
    output:
        RESULTS / "external" / "{file}.json",
    log:
        LOGS / "fetch/{file}.log",
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    params:
        expected=lambda wildcards: OUTSIDE[wildcards.file].sha256,
    script:
        "../scripts/fetch.py"


rule compile:
    """Compile an engine's kernels once, before jobs run side by side."""
    input:
        lambda wildcards: ENGINES.get(wildcards.engine, PAMM),
        lambda wildcards: [*map(compiled, BUILDS_ON.get(wildcards.engine, []))],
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
        versions=core_versions(),
    script:
        "../scripts/compile.py"
