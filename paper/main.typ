#import "common.typ": *

#set document(title: "Registration for incomplete non-Gaussian functional data: a reproduction")
#set page(
  paper: "a4",
  margin: (x: 2.1cm, y: 1.9cm),
  numbering: "1",
  header: text(8pt, fill: rgb("#B00020"), align(right)[
    #if settings.quick [Quick run: few replications.]
    #if not facts.real.seismic [Seismic results are from a synthetic stand-in.]
  ]),
)
#set text(10pt, lang: "en", region: "gb")
#set par(justify: true)
#set heading(numbering: "1.1")
#show heading: set block(above: 1.4em, below: 0.8em)
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.where(kind: table): set block(above: 1.4em, below: 1.4em)
#show figure.caption: it => block(
  sticky: true,
  align(left, text(9pt)[*Table #it.counter.display().* #it.body]),
)
#show regex("MI?SE_[yhd]"): it => $#(it.text.split("_").first())_#(symbol(it.text.last()))$

#align(center)[
  #text(17pt)[\[Re\] Registration for incomplete non-Gaussian functional data]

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

#include "summary.typ"
#include "method.typ"
#include "results.typ"
#place.flush() // or figures would break up the long table
#include "claims.typ"
#include "departures.typ"
#include "extension.typ"
#include "discussion.typ"
#place.flush()

#heading(numbering: none)[Software and data]
This run made #grouped(facts.run.fits) simulation fits, of which #facts.run.failed_fits failed, and
all its stages took #fixed(facts.run.cost.all.wall_minutes, 0) minutes. The command `make` repeats
it. The published results, the seismic data and the draw of incomplete growth curves are the
authors'. The tests compare our FGAMM with stored results of registr 2.1.1, from a separate run in R.
All our code is in the warpfit repository, under the MIT licence, which also holds this report and
names its commit on the first page: the library in `src/warpfit`, and the study in
`src/warpfit_study` and `workflow`.

#text(9.5pt)[_Versions:_ #facts.run.versions.pairs().map(pair => pair.join(sym.space.nobreak)).join(", ").]

#{
  set text(9.5pt)
  bibliography("references.yml", title: [References], style: "apa")
}

#heading(numbering: none)[Appendix: the paper's further figures]
#show-figures("figA")
#if facts.captions.keys().any(name => name.starts-with("extra/grid")) [
  #heading(numbering: none)[Settings added in the config]
  #show-figures("extra/grid")
]
