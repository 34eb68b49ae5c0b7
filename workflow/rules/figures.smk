rule draw:
    """Draw one figure from stored results."""
    input:
        figure_code,
        unpack(figure_data),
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
        entry=lambda wildcards: FIGURES[wildcards.figure]._asdict(),
        synthetic=shows_stand_in,
    script:
        "../scripts/draw.py"
