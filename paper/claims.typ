#import "common.typ": *

= The paper's claims <claims>

Unless a claim names other settings, its cases are those of fixed rank and no correlation; the gains
are for complete curves of rank 3. The published counts come from bare medians. A rule that several
claims share stands at the head of their group, and any other stands under its claim. @judging says
how an interval settles a verdict.

#let colours = ("holds": rgb("#006B4F"), "partly": rgb("#8A5A00"), "does not hold": rgb("#B00020"))
#let small(body) = text(7.5pt, fill: luma(80), body)
#let rows = ()
#for topic in facts.claims.map(row => row.topic).dedup() {
  let own = facts.claims.filter(row => row.topic == topic)
  let uses(rule) = own.filter(row => row.rule == rule).len()
  let shared = own.map(row => row.rule).find(rule => uses(rule) > own.len() / 2)
  let head = [#emph(topic) #if shared != none { small[#h(1em) Rule: #shared.] }]
  rows.push(table.header(level: 2, table.cell(colspan: 4, fill: luma(238), head)))
  for row in own {
    let verdict = text(fill: colours.at(row.verdict, default: luma(90)), strong(row.verdict))
    let said = if row.rule == shared { row.claim } else [#row.claim \ #small[Rule: #row.rule.]]
    rows.push((said, row.published, row.ours, verdict).map(table.cell.with(breakable: false)))
  }
}
#results-table(
  [What the paper states, and what we find.],
  (2.6fr, 0.9fr, 2.2fr, 0.85fr),
  ([Claim], [Published], [Ours], [Verdict]),
  rows,
  breakable: true,
)

#include "changes.typ"
