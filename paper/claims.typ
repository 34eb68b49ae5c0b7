#import "common.typ": *

= The paper's claims

Each verdict is computed from this run by the rule beneath it. The simulation claims concern fixed
rank and no correlation, as the paper's main text does; its gains are for complete curves of rank 3.

#let colours = ("holds": rgb("#006B4F"), "partly": rgb("#8A5A00"), "does not hold": rgb("#B00020"))
#let rows = ()
#for (index, row) in facts.claims.enumerate() {
  if index == 0 or facts.claims.at(index - 1).topic != row.topic {
    rows.push(table.cell(colspan: 4, fill: luma(238), emph(row.topic)))
  }
  let verdict = text(fill: colours.at(row.verdict, default: luma(90)), strong(row.verdict))
  rows.push((row.claim, row.published, row.ours, [#verdict \ #text(7pt, fill: luma(90), row.rule)]))
}
#results-table(
  [What the paper states, and what we find.],
  (2fr, 0.95fr, 1.35fr, 2fr),
  ([Claim], [Published], [Ours], [Verdict]),
  rows,
  breakable: true,
)
