rule fit_cases:
    """Draw a block of replications of some of a grid's cases, fit them and score the fits."""
    input:
        lambda wildcards: project.compiled(project.plan.jobs[wildcards.job].engine),
    output:
        directory(JOBS / "grids" / "{job}"),
    log:
        LOGS / "fit_cases/{job}.log",
    benchmark:
        BENCHMARKS / "fit_cases/{job}.tsv"
    conda:
        ENVIRONMENT
    params:
        code=code(*sources.FITTING),
        users_code=lambda wildcards: project.users_code(wildcards.job),
    script:
        "../scripts/fit_cases.py"


rule summarise:
    """Gather the paper's fits, take quartiles, and compare them with the published ones."""
    input:
        project.grid_folders(project.plan.paper_jobs),
    output:
        fits=project.stored("fits"),
        summary=project.stored("summary"),
        comparison=project.stored("comparison"),
        agreement=project.stored("agreement"),
        pamm_ratios=project.stored("pamm_ratios"),
        pamm_rivals=project.stored("pamm_rivals"),
    log:
        LOGS / "summarise.log",
    benchmark:
        BENCHMARKS / "summarise.tsv"
    conda:
        ENVIRONMENT
    params:
        code=code(*sources.SUMMARY),
    script:
        "../scripts/summarise.py"


rule provenance_of_simulation:
    """Record what the grids were run with, and what they cost."""
    input:
        fits=project.stored("fits"),
    output:
        RESULTS / "simulation_provenance.json",
    log:
        LOGS / "provenance_of_simulation.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code(*study("plumbing/provenance.py")),
        config=project.paper_config("quick", "simulation"),
        whole_paper=False,
    script:
        "../scripts/provenance.py"


rule take_out:
    """Fit one replication of one case again, and keep its data, its fits and their warnings."""
    input:
        lambda wildcards: project.compiled_for(wildcards.case),
    output:
        directory(RESULTS / "replications" / "{case}" / "{replication}"),
    log:
        LOGS / "take_out/{case}/{replication}.log",
    conda:
        ENVIRONMENT
    params:
        code=code(*sources.FITTING, *study("experiments/replication.py")),
        users_code=lambda wildcards: [*map(project.users_code, project.jobs_with(wildcards.case))],
    script:
        "../scripts/take_out.py"


rule runtime:
    """Time the methods, with the machine to itself."""
    input:
        project.compiled("alternating", "srvf"),
    output:
        project.stored("runtime"),
    log:
        LOGS / "runtime.log",
    benchmark:
        BENCHMARKS / "runtime.tsv"
    conda:
        ENVIRONMENT
    threads: workflow.cores
    params:
        code=code(*sources.DESIGN, *sources.CALLING, *study("experiments/runtime.py")),
        settings=config["runtime"],
        srvf_backend=config["simulation"]["srvf_backend"],
    script:
        "../scripts/runtime.py"


rule simulation:
    """Run the grids, summarise them and compare them with the published results."""
    input:
        rules.summarise.output,
        rules.provenance_of_simulation.output,
        project.figure_targets(project.figures_reading("jobs", "fits", "comparison")),
