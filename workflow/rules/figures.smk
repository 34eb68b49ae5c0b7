rule illustrate:
    """Fit the opening example and the one of subordinate components."""
    input:
        project.compiled("registr"),
    output:
        opening=project.stored("opening"),
        subordinate=directory(project.stored("subordinate")),
    log:
        LOGS / "illustrate.log",
    benchmark:
        BENCHMARKS / "illustrate.tsv"
    conda:
        ENVIRONMENT
    params:
        code=code(*sources.STORAGE, *sources.DESIGN, *study("applications/illustrations.py")),
    script:
        "../scripts/illustrate.py"


rule draw:
    """Draw one figure from stored results."""
    input:
        lambda wildcards: project.grid_folders(project.figure(wildcards.figure).jobs or []),
        unpack(lambda wildcards: stored(*project.figure(wildcards.figure).reads)),
    output:
        RESULTS / "figures" / "{figure}.pdf",
        report(
            RESULTS / "figures" / "{figure}.png",
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{figure}"},
        ),
    log:
        LOGS / "figures/{figure}.log",
    benchmark:
        BENCHMARKS / "figures/{figure}.tsv"
    conda:
        ENVIRONMENT
    params:
        code=lambda wildcards: code(*sources.drawing(project.figure(wildcards.figure).drawer)),
        entry=lambda wildcards: project.figure(wildcards.figure)._asdict(),
    script:
        "../scripts/draw.py"


rule figures:
    """Draw every figure."""
    input:
        project.figure_targets(project.figures),


for number, figure_name in project.numbered.items():

    rule:
        name:
            number
        input:
            project.figure_targets([figure_name]),
