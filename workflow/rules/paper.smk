rule judge_claims:
    """Set the paper's claims against our results."""
    input:
        unpack(lambda wildcards: stored("fits", "berkeley", "subordinate", "seismic", "runtime")),
    output:
        report(project.stored("claims"), caption="../report/claims.rst", category="Tables"),
    log:
        LOGS / "judge_claims.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code(*sources.CLAIMS),
    script:
        "../scripts/judge_claims.py"


rule provenance:
    """Record what the whole run was made with, and what it cost."""
    input:
        project.figure_files(project.figures),
        project.stored("claims"),
        fits=project.stored("fits"),
    output:
        project.stored("provenance"),
    log:
        LOGS / "provenance.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code(*study("plumbing/provenance.py")),
        config=project.paper_config(),
        whole_paper=True,
    script:
        "../scripts/provenance.py"


rule typeset:
    """Typeset the report."""
    input:
        unpack(lambda wildcards: stored(*project.read_by_the_report)),
        figures=project.figure_files(project.figures, ["pdf"]),
    output:
        report(RESULTS / "paper.pdf", caption="../report/paper.rst", category="Report"),
    log:
        LOGS / "typeset.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code(*sources.PAPER),
    script:
        "../scripts/typeset.py"


rule paper:
    """Make the report."""
    input:
        project.statuses(AUTHORS_FILES),
        rules.typeset.output,


rule copy_snapshot:
    """Copy the main tables, the report and the README's pictures."""
    input:
        project.snapshot,
    output:
        [RESULTS / "snapshot" / path.name for path in project.snapshot],
    log:
        LOGS / "copy_snapshot.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/copy_snapshot.py"


rule snapshot:
    """Copy the main results to the folder that is committed."""
    input:
        rules.paper.input,
        rules.copy_snapshot.input,
        rules.copy_snapshot.output,
