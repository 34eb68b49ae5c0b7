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
#let grouped(n) = str(n).rev().clusters().chunks(3).map(c => c.join()).join(",").rev()

#let mise-y = $"MISE"_y$
#let mise-h = $"MISE"_h$
#let mse-d = $"MSE"_d$
#let lv = box($1 - "LV"$)

// Figures keep the paper's numbers; ours are numbered E1, E2 and so on.
#let extra-number = counter("extra")
#let show-figure(name) = {
  let number = if name.starts-with("extra/") {
    extra-number.step()
    context [E#extra-number.display()]
  } else { name.slice(3).split("_").first().replace(regex("^(A?)0"), m => m.captures.first()) }
  block(breakable: false, above: 1.4em, below: 1.4em)[
    #image("figures/" + name + ".pdf", width: 100%)
    #text(9pt)[*Figure #number.* #facts.captions.at(name)]
  ]
}
#let show-figures(..starts) = for start in starts.pos() {
  for name in facts.captions.keys().filter(name => name.starts-with(start)) { show-figure(name) }
}

#let results-table(caption, columns, header, rows, align: left, breakable: false) = {
  show figure: set block(breakable: breakable)
  set par(justify: false)
  figure(
    kind: table,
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
}
#let numbers-after(count) = (column, _) => if column < count { left } else { right }
