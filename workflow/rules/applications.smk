rule fit_berkeley:
    """Make the paper's fits to incomplete growth velocities: the authors' draw, or our own."""
    input:
        compiled("registr"),
        STORAGE,
        study("berkeley.py"),
        code("warpfit", "datasets.py"),
        lambda wildcards: outside_file(GROWTH, wildcards.draw == "authors"),
        heights=ours("data/berkeley_heights.csv"),
    output:
        directory(RESULTS / "berkeley" / "{draw}"),
    log:
        LOGS / "fit_berkeley/{draw}.log",
    benchmark:
        BENCHMARKS / "fit_berkeley/{draw}.tsv"
    conda:
        ENVIRONMENT
    params:
        settings=config["berkeley"],
        path=lambda wildcards: outside_path(GROWTH, wildcards.draw == "authors"),
    script:
        "../scripts/fit_berkeley.py"


rule extend_berkeley:
    """Fit PAMM to the growth curves, and compare the methods on hidden points."""
    input:
        compiled("pamm"),
        compiled("registr"),
        STORAGE,
        study("holdout.py"),
        berkeley=stored("berkeley_own"),
    output:
        directory(stored("berkeley_pamm")),
    log:
        LOGS / "extend_berkeley.log",
    benchmark:
        BENCHMARKS / "extend_berkeley.tsv"
    conda:
        ENVIRONMENT
    params:
        settings=config["berkeley"],
        repeats=config["holdout"]["repeats"],
    script:
        "../scripts/extend_berkeley.py"


rule seismic_examples:
    """Tabulate the three example curves."""
    input:
        study("seismic/data.py", "seismic/standin.py"),
        lambda wildcards: outside_file(EXAMPLES, wildcards.origin == "real"),
    output:
        RESULTS / "seismic" / "{origin}" / "examples.csv",
    log:
        LOGS / "seismic_examples/{origin}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        path=lambda wildcards: outside_path(EXAMPLES, wildcards.origin == "real"),
    script:
        "../scripts/seismic_examples.py"


rule fit_seismic:
    """Fit FGAMM to the ground velocities, and regress its scores and distortions."""
    input:
        compiled("registr"),
        STORAGE,
        study("seismic/analysis.py"),
        study("seismic/data.py", "seismic/standin.py"),
        lambda wildcards: outside_file(SEISMIC, wildcards.origin == "real"),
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
        settings=config["seismic"],
        path=lambda wildcards: outside_path(SEISMIC, wildcards.origin == "real"),
    script:
        "../scripts/fit_seismic.py"


rule extend_seismic:
    """Fit PAMM to the ground velocities, and compare the methods on hidden points."""
    input:
        compiled("pamm"),
        compiled("registr"),
        STORAGE,
        study("holdout.py"),
        study("seismic/data.py", "seismic/standin.py"),
        lambda wildcards: outside_file(SEISMIC, wildcards.origin == "real"),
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
        settings=config["seismic"],
        repeats=config["holdout"]["repeats"],
        path=lambda wildcards: outside_path(SEISMIC, wildcards.origin == "real"),
    script:
        "../scripts/extend_seismic.py"


rule illustrate:
    """Fit the opening example and the one of subordinate components."""
    input:
        compiled("registr"),
        STORAGE,
        DESIGN,
        study("illustrations.py"),
    output:
        opening=stored("opening"),
        subordinate=directory(stored("subordinate")),
    log:
        LOGS / "illustrate.log",
    benchmark:
        BENCHMARKS / "illustrate.tsv"
    conda:
        ENVIRONMENT
    script:
        "../scripts/illustrate.py"
