rule seismic_examples:
    """Tabulate the three example curves."""
    input:
        lambda wildcards: after_fetching([EXAMPLES] if wildcards.origin == "real" else []),
    output:
        RESULTS / "seismic" / "{origin}" / "examples.csv",
    log:
        LOGS / "seismic_examples/{origin}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code(*sources.SEISMIC_DATA),
    script:
        "../scripts/seismic_examples.py"


rule fit_seismic:
    """Fit FGAMM to the ground velocities, and regress its scores and distortions."""
    input:
        project.compiled("registr"),
        lambda wildcards: after_fetching([SEISMIC] if wildcards.origin == "real" else []),
    output:
        directory(RESULTS / "seismic" / "{origin}" / "paper"),
    log:
        LOGS / "fit_seismic/{origin}.log",
    benchmark:
        BENCHMARKS / "fit_seismic/{origin}.tsv"
    conda:
        ENVIRONMENT
    threads: 2
    params:
        code=code(*sources.SEISMIC),
        settings=config["seismic"],
    script:
        "../scripts/fit_seismic.py"


rule extend_seismic:
    """Fit PAMM to the ground velocities, and compare the methods on hidden points."""
    input:
        project.compiled("pamm", "registr"),
        lambda wildcards: after_fetching([SEISMIC] if wildcards.origin == "real" else []),
    output:
        directory(RESULTS / "seismic" / "{origin}" / "pamm"),
    log:
        LOGS / "extend_seismic/{origin}.log",
    benchmark:
        BENCHMARKS / "extend_seismic/{origin}.tsv"
    priority: 1  # the longest job must not come last
    conda:
        ENVIRONMENT
    params:
        code=code(*sources.HOLDOUT, *sources.SEISMIC_DATA),
        settings=config["seismic"],
        repeats=config["holdout"]["repeats"],
    script:
        "../scripts/extend_seismic.py"


rule seismic:
    """Fit the ground velocities and draw their five figures."""
    input:
        project.figure_targets(project.figures_reading("seismic", "examples")),
