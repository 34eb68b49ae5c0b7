#import "common.typ": *

#set document(title: "Registration for incomplete non-Gaussian functional data: a reproduction")
#set page(
  paper: "a4",
  margin: (x: 2.1cm, y: 2.1cm),
  numbering: "1",
  header: text(8pt, fill: rgb("#B00020"), align(right)[
    #if settings.quick [Quick run: few replications.]
    #if not facts.real.seismic [Seismic results are from a synthetic stand-in.]
  ]),
)
#set text(10.5pt, lang: "en", region: "gb")
#set par(justify: true)
#set heading(numbering: "1.1")
#show heading: set block(above: 1.4em, below: 0.8em)
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.where(kind: table): set block(above: 1.4em, below: 1.4em)
#show figure.caption: it => align(left, text(9pt)[*Table #it.counter.display().* #it.body])
#show regex("MI?SE_[yhd]"): it => $#(it.text.split("_").first())_#(symbol(it.text.last()))$

#align(center)[
  #text(17pt)[Registration for incomplete non-Gaussian functional data]

  #text(12pt)[A reproduction of Bauer, Scheipl, Küchenhoff and Gabriel (2021) with warpfit]

  #text(9pt)[#facts.run.finished.slice(0, 10)
    #if facts.run.commit != none [· commit #facts.run.commit.slice(0, 10)]
    #if facts.run.uncommitted_changes [with changes]
    · #facts.run.machine.processor, #facts.run.machine.cores cores]
]

#let warning(body) = block(stroke: rgb("#B00020"), inset: 8pt, width: 100%, body)
#if settings.quick {
  warning[*This is a quick report.* It rests on #settings.simulation.replications replications a
    setting, so its medians and verdicts are rough. Run `make` for the full study.]
}
#if not facts.real.seismic {
  warning[*The seismic data were not available.* Every seismic figure and table here comes from a
    synthetic stand-in, and is compared with nothing. The workflow's log says how to get the files.]
}

#let count(verdict) = facts.claims.filter(row => row.verdict == verdict).len()
#block(inset: (x: 1cm, y: 0.3cm), text(9.5pt)[
  *Summary.* The paper separates variation in timing from variation in height for curves that are
  cut short and need not be Gaussian. We rebuilt its methods in Python and reran its simulation
  study, its runtime study and its two applications. This run made #grouped(facts.run.fits)
  simulation fits, of which #facts.run.failed_fits failed, and all its stages took
  #fixed(facts.run.cost.all.wall_minutes, 0) minutes. Of #facts.claims.len() claims that we drew
  from the paper, #count("holds") hold, #count("partly") hold in part, #count("does not hold") do
  not hold and #count("not tested") were not tested. A last chapter goes beyond the paper, with one
  likelihood for both kinds of variation. Figures keep the paper's numbers.
])

#include "method.typ"
#include "claims.typ"
#include "results.typ"
#include "differences.typ"
#include "extension.typ"

#heading(numbering: none)[Sources]
#text(9.5pt)[
  Bauer, A., Scheipl, F., Küchenhoff, H. and Gabriel, A.-A. (2021). _Registration for Incomplete
  Non-Gaussian Functional Data._ The published results and the seismic data are theirs. The methods
  that they build on are credited as they credit them: Hall, Müller and Yao (2008) and Gertheiss,
  Goldsmith and Staicu (2017) for the two-step approach, Wrobel et al. (2019) for likelihood-based
  registration and the variational EM, and Srivastava et al. (2011) and Tucker (2014) for SRVF. The
  heights are from the Berkeley Growth Study of Tuddenham and Snyder (1954).
]

#pagebreak()
#heading(numbering: none)[Appendix: the paper's further figures]
#show-figures("figA")
#if facts.captions.keys().any(name => name.starts-with("extra/grid")) [
  #heading(numbering: none)[Settings added in the config]
  #show-figures("extra/grid")
]
