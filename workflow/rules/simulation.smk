rule fit_block:
    """Fit one engine's methods to a block of one setting's replications."""
    input:
        HARNESS,
        lambda wildcards: compiled(JOBS[wildcards.job].engine),
    output:
        RESULTS / "simulation" / "{job}.csv",
    log:
        LOGS / "simulation/{job}.log",
    benchmark:
        BENCHMARKS / "simulation/{job}.tsv"
    conda:
        ENVIRONMENT
    params:
        job=lambda wildcards: JOBS[wildcards.job]._asdict(),
    script:
        "../scripts/fit_block.py"


rule summarise:
    """Gather all fits, take quartiles, and compare them with the published ones."""
    input:
        study("simulation/summary.py", "simulation/extension.py", "intervals.py"),
        blocks=[RESULTS / "simulation" / f"{job}.csv" for job in JOBS],
        published=stored("published"),
    output:
        fits=stored("fits"),
        summary=stored("summary"),
        comparison=stored("comparison"),
        agreement=stored("agreement"),
        pamm_ratios=stored("pamm_ratios"),
        pamm_rivals=stored("pamm_rivals"),
    log:
        LOGS / "summarise.log",
    benchmark:
        BENCHMARKS / "summarise.tsv"
    conda:
        ENVIRONMENT
    script:
        "../scripts/summarise.py"


rule provenance_of_simulation:
    """Record what the grids were run with, and what they cost."""
    input:
        study("provenance.py"),
        fits=stored("fits"),
    output:
        RESULTS / "simulation_provenance.json",
    log:
        LOGS / "provenance_of_simulation.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        config=portable_config("quick", "simulation"),
        benchmarks=simulation_benchmarks(),
    script:
        "../scripts/provenance.py"


rule runtime:
    """Time the methods, with the machine to itself."""
    input:
        HARNESS,
        study("runtime.py"),
        compiled("alternating"),
        compiled("srvf"),
    output:
        stored("runtime"),
    log:
        LOGS / "runtime.log",
    benchmark:
        BENCHMARKS / "runtime.tsv"
    conda:
        ENVIRONMENT
    threads: workflow.cores
    params:
        settings=config["runtime"],
        srvf_backend=config["simulation"]["srvf_backend"],
    script:
        "../scripts/runtime.py"
