rule judge_claims:
    """Set the paper's claims against our results."""
    input:
        STATUSES,
        study("report/claims/*.py", "report/results.py", "report/names.py", "intervals.py"),
        unpack(
            reading(
                "fits",
                "published",
                "berkeley",
                "subordinate",
                "seismic",
                "runtime",
                "published_runtime",
            )
        ),
    output:
        report(stored("claims"), caption="../report/claims.rst", category="Tables"),
    log:
        LOGS / "judge_claims.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        real=lambda wildcards: is_real(SEISMIC),
    script:
        "../scripts/judge_claims.py"


rule provenance:
    """Record what the whole run was made with, and what it cost."""
    input:
        STATUSES,
        study("provenance.py"),
        figure_files(),
        stored("claims"),
        fits=stored("fits"),
    output:
        stored("provenance"),
    log:
        LOGS / "provenance.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        config=lambda wildcards: portable_config() | {"external_data": origin(SEISMIC)},
        benchmarks=all_benchmarks,
    script:
        "../scripts/provenance.py"


rule typeset:
    """Typeset the report."""
    input:
        STATUSES,
        study("report/typeset.py", "report/facts.py"),
        sorted(map(ours, (ROOT / "paper").glob("*.*"))),
        unpack(
            reading(
                "provenance",
                "claims",
                "summary",
                "comparison",
                "agreement",
                "pamm_ratios",
                "pamm_rivals",
                "fits",
                "published",
                "subordinate",
                "berkeley",
                "berkeley_own",
                "seismic",
                "berkeley_pamm",
                "seismic_pamm",
            )
        ),
        source=ours("paper/main.typ"),
        figures=figure_files(formats=["pdf"]),
    output:
        report(RESULTS / "paper.pdf", caption="../report/paper.rst", category="Report"),
    log:
        LOGS / "typeset.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        captions={name: entry.caption for name, entry in FIGURES.items()},
        real=lambda wildcards: {
            "seismic": is_real(SEISMIC),
            "examples": is_real(EXAMPLES),
            "berkeley": berkeley_draw() == "authors",
        },
    script:
        "../scripts/typeset.py"


rule copy_snapshot:
    """Copy the main tables, the report and the README's pictures."""
    input:
        SNAPSHOT,
    output:
        [RESULTS / "snapshot" / path.name for path in SNAPSHOT],
    log:
        LOGS / "copy_snapshot.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/copy_snapshot.py"
