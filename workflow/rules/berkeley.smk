rule fit_berkeley:
    """Make the paper's fits to incomplete growth velocities: the authors' draw, or our own."""
    input:
        project.compiled("registr"),
        lambda wildcards: after_fetching([GROWTH] if wildcards.draw == "authors" else []),
    output:
        directory(RESULTS / "berkeley" / "{draw}"),
    log:
        LOGS / "fit_berkeley/{draw}.log",
    benchmark:
        BENCHMARKS / "fit_berkeley/{draw}.tsv"
    conda:
        ENVIRONMENT
    params:
        code=code(*sources.BERKELEY),
        settings=config["berkeley"],
    script:
        "../scripts/fit_berkeley.py"


rule extend_berkeley:
    """Fit PAMM to the growth curves, and compare the methods on hidden points."""
    input:
        project.compiled("pamm", "registr"),
        berkeley=project.stored("berkeley_own"),
    output:
        directory(project.stored("berkeley_pamm")),
    log:
        LOGS / "extend_berkeley.log",
    benchmark:
        BENCHMARKS / "extend_berkeley.tsv"
    conda:
        ENVIRONMENT
    params:
        code=code(*sources.HOLDOUT),
        settings=config["berkeley"],
        repeats=config["holdout"]["repeats"],
    script:
        "../scripts/extend_berkeley.py"


rule berkeley:
    """Fit the growth curves and draw their five figures."""
    input:
        project.figure_targets(project.figures_reading("berkeley")),
