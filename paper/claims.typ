#import "common.typ": *

= The paper's claims <claims>

Each verdict follows from the rule beneath it, as @judging describes. Unless a claim names other
settings, its cases are those of fixed rank and no correlation; the gains are for complete curves of
rank 3. The published counts come from bare medians. @changed-table has the results of the measures, rules and estimators that we have since replaced.

#let colours = ("holds": rgb("#006B4F"), "partly": rgb("#8A5A00"), "does not hold": rgb("#B00020"))
#let small(body) = text(7pt, fill: luma(80), body)
#let rows = ()
#for (index, row) in facts.claims.enumerate() {
  if index == 0 or facts.claims.at(index - 1).topic != row.topic {
    rows.push(table.header(level: 2, table.cell(colspan: 4, fill: luma(238), emph(row.topic))))
  }
  let verdict = text(fill: colours.at(row.verdict, default: luma(90)), strong(row.verdict))
  let cells = (row.claim, row.published, row.ours, [#verdict \ #small(row.rule)])
  rows.push(cells.map(table.cell.with(breakable: false)))
}
#results-table(
  [What the paper states, and what we find.],
  (1.8fr, 0.85fr, 2.2fr, 1.6fr),
  ([Claim], [Published], [Ours], [Verdict]),
  rows,
  breakable: true,
)

#results-table(
  name: "changed-table",
  [Claims whose measure, rule or estimator we changed after seeing a result, with what this run gives under the old one.],
  (1.4fr, 2fr, auto),
  ([Claim], [Under the old one], [Verdict now]),
  facts.claims.filter(row => row.earlier != "").map(row => (row.claim, row.earlier, row.verdict)),
  breakable: true,
)
