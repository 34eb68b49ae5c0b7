// Sets the blocks that document.py writes.
#let blocks = json("facts.json").blocks
#set document(title: blocks.first().text, date: none)
#set page(paper: "a4", margin: 2cm, numbering: "1")
#set text(10pt)
#set par(justify: true)
#show figure.caption: it => align(left, text(9pt, it))
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.where(kind: table): it => { show figure.caption: set block(sticky: true); it }

#for part in blocks {
  if part.kind == "title" {
    block(below: 1.2em, text(17pt, weight: "bold", part.text))
  } else if part.kind == "heading" {
    heading(part.text)
  } else if part.kind == "text" {
    par(part.text)
  } else if part.kind == "formula" {
    math.equation(block: true, eval(part.text, mode: "math"))
  } else if part.kind == "figure" {
    figure(image(part.file, width: part.width * 1%), caption: part.text)
  } else {
    let is_long = part.rows.len() > 16 or part.rows.flatten().map(str.len).sum(default: 0) > 1500
    show figure: set block(breakable: is_long, above: 1.4em, below: 1.4em)
    set par(justify: false)
    figure(kind: table, caption: part.text, text(8.5pt, table(
      columns: part.header.len(),
      align: (column, _) => if column < part.words { left } else { right },
      stroke: none,
      inset: (x: 4pt, y: 2.6pt),
      table.header(table.hline(), ..part.header.map(strong), table.hline(stroke: 0.4pt)),
      ..part.rows.flatten(),
      table.hline(),
    )))
  }
}
