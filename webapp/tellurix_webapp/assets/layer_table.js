// The layers as fields. Each has its value, a box that pegs it, and its range underneath.

export function render({model}) {
  const table = document.createElement("table"), fields = new Map()
  table.className = "layers"
  const add = (parent, tag, properties = {}) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties))

  function build() {
    table.replaceChildren()
    fields.clear()
    const head = table.insertRow()
    for (const words of ["Layer", "Resistivity (Ωm)", `Thickness (${model.unit})`, `Depth to base (${model.unit})`]) {
      add(head, "th", {textContent: words})
    }
    model.rows.forEach((cells, index) => {
      const row = table.insertRow()
      add(row, "th", {textContent: index + 1})
      for (const {name, title} of cells) {
        const cell = row.insertCell(), line = add(cell, "div")
        const input = add(line, "input", {type: "text", ariaLabel: title})
        const label = add(line, "label")
        const peg = add(label, "input", {type: "checkbox", ariaLabel: `Peg: ${title}`})
        label.append("peg")
        input.addEventListener("input", () => { input.typing = true })
        input.addEventListener("change", () => {
          input.typing = false
          model.send_msg({name, typed: input.value})
        })
        peg.addEventListener("change", () => model.send_msg({name, pegged: peg.checked}))
        fields.set(name, {input, peg, range: add(cell, "div", {className: "muted small"})})
      }
      if (cells.length === 1) add(row, "td", {textContent: "half-space", className: "muted"})
    })
  }

  function update() {
    const cells = model.rows.flat()
    if (cells.length !== fields.size) build()
    for (const {name, value, pegged, range} of cells) {
      const field = fields.get(name)
      if (!field.input.typing) field.input.value = value
      field.input.classList.toggle("pegged", pegged)
      field.peg.checked = pegged
      field.range.textContent = range || "\u00a0"
    }
  }
  model.on("rows", update)
  model.on("unit", () => { build(); update() })
  update()
  return table
}
