// What all chapters share. Every number of ours comes from `facts`, which the workflow writes.
#let facts = json("facts.json")
#let settings = facts.run.config

#let fixed(x, digits) = {
  if x == none { return [–] }
  let parts = str(calc.round(float(x), digits: digits)).split(".")
  let tail = parts.at(1, default: "")
  if digits == 0 { parts.first() } else { parts.first() + "." + tail + "0" * (digits - tail.len()) }
}
#let percent(x, digits: 0) = if x == none [–] else { fixed(100 * x, digits) + "%" }
#let interval((estimate, low, high)) = [#fixed(estimate, 2) (#fixed(low, 2)~to~#fixed(high, 2))]
#let listed(x) = if type(x) == array { x.map(str).join(", ", last: " or ") } else { str(x) }
#let prose(key) = cite(key, form: "prose")

#let claim(start) = facts.claims.find(row => row.claim.starts-with(start))
#let joined(words) = words.join(", ", last: " and ")
// What became of one claim about several things, as in "holds for A and B, and fails for C".
#let stands(..pairs) = {
  let words = (
    "holds": "holds",
    "partly": "holds in part",
    "does not hold": "fails",
    "inconclusive": "is left open",
    "not tested": "was not tested",
  )
  let parts = words.pairs().map(((verdict, said)) => {
    let things = pairs.pos().filter(((_, start)) => claim(start).verdict == verdict).map(array.first)
    if things != () [#said for #joined(things)]
  })
  parts.filter(part => part != none).join([, but ])
}
#let agreement(start) = facts.agreement.find(row => row.rule.starts-with(start))
#let rival(..key) = facts.extension.rivals.find(row => (row.group, row.reference, row.metric) == key.pos())
#let lowered(metric) = ("ours", "of").map(key => (key, facts.free_ends.map(row => row.at(metric).at(key)).sum())).to-dict()
#let supplement = ("bauer-alex/IncFunDatRegistration_supp", "200253c")
#let package = ("julia-wrobel/registr", "a0fc128")
#let source((repository, commit), file, lines) = footnote[GitHub, #repository, commit #commit: #file, lines #lines.]
#let grouped(n) = str(n).rev().clusters().chunks(3).map(c => c.join()).join(",").rev()

#let mise-y = $"MISE"_y$
#let mise-h = $"MISE"_h$
#let mse-d = $"MSE"_d$
#let lv = box($1 - "LV"$)

// Figures keep the paper's numbers; ours are numbered E1, E2 and so on.
#let extras = ("comparison", "seismic_text", "pamm_gaussian", "pamm_gamma", "pamm_added", "pamm_berkeley", "pamm_seismic")
#let extras = (extras.map(name => "extra/" + name) + facts.captions.keys().filter(name => name.starts-with("extra/"))).dedup()
#let show-figure(name) = {
  let number = if name in extras { "E" + str(extras.position(other => other == name) + 1) } else {
    name.slice(3).split("_").first().replace(regex("^(A?)0"), m => m.captures.first())
  }
  let body = block(breakable: false, above: 1em, below: 1em, align(left)[
    #image("figures/" + name + ".pdf", width: 100%)
    #v(-0.6em)
    #text(9pt)[*Figure #number.* #facts.captions.at(name)]
  ])
  // Figures in the text float, so that the text fills the pages.
  if name.starts-with("figA") or name.starts-with("extra/grid") { body } else { place(auto, float: true, body) }
}
#let show-figures(..starts) = for start in starts.pos() {
  for name in facts.captions.keys().filter(name => name.starts-with(start)) { show-figure(name) }
}

#let results-table(caption, columns, header, rows, align: left, breakable: false, name: none) = {
  show figure: set block(breakable: breakable)
  set par(justify: false)
  let shown = figure(
    kind: table,
    placement: if breakable { none } else { auto },
    caption: caption,
    text(8.5pt, table(
      columns: columns,
      align: align,
      stroke: none,
      inset: (x: 4pt, y: 3pt),
      table.header(table.hline(), ..header.map(strong), table.hline(stroke: 0.4pt)),
      ..rows.flatten(),
      table.hline(),
    )),
  )
  if name == none { shown } else [#shown #label(name)]
}
#let numbers-after(count) = (column, _) => if column < count { left } else { right }
