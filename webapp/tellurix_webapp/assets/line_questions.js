// The form that asks how to read airborne line files. Whatever a file says is set as text.

const ROLES = {
  line: "Line", east: "East", north: "North", latitude: "Latitude", longitude: "Longitude",
  altitude: "Height above ground", elevation: "Ground elevation", heading: "Heading",
}
const SCALINGS = {
  signed: "As measured: negative over layers",
  positive: "Positive: the sign was reversed",
  scaled: "Scaled: multiplied by −4, like a coplanar pair",
  omit: "Leave the coaxial channels out",
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties)
  made.append(...children)
  return made
}

function menu(label, options, value, required = false) {
  const entries = ["", ...options].map((name) => element("option", {value: name}, name || "–"))
  const made = element("select", {ariaLabel: label, required}, ...entries)
  made.value = value ?? ""
  return made
}

function channelRow(headings, channel, changed) {
  const amount = (ariaLabel, value) =>
    element("input", {type: "number", step: "any", min: 0, required: true, ariaLabel, value})
  const fields = [
    amount("Frequency", channel.frequency_hz),
    menu("Coils", ["coplanar", "coaxial"], channel.coils, true),
    amount("Separation", channel.separation_m),
    menu("In-phase", headings, channel.inphase, true),
    menu("Quadrature", headings, channel.quadrature, true),
  ]
  const remove = element("button", {type: "button", className: "act"}, "Remove")
  const row = element("tr", {}, ...[...fields, remove].map((field) => element("td", {}, field)))
  remove.onclick = () => { row.remove(); changed() }
  row.answer = () => fields.map((field) => field.type === "number" ? Number(field.value) : field.value)
  return row
}

function fileFields(question, index, earlier) {
  const roles = Object.entries(ROLES).map(([role, title]) =>
    [role, menu(title, question.headings, question.columns[role], role === "altitude")])
  const titles = ["Frequency (Hz)", "Coils", "Separation (m)", "In-phase", "Quadrature", ""]
  const rows = element("tbody", {})
  const add = (channel) => rows.append(channelRow(question.headings, channel, offerScalings))
  const more = element("button", {type: "button", className: "act"}, "Add a channel")
  more.onclick = () => add({})
  const dummy = element("input", {type: "number", step: "any", value: earlier.dummy ?? ""})

  // No scaling is ticked: the likelier is only marked.
  const radios = Object.keys(SCALINGS).map((value) =>
    element("input", {type: "radio", name: `coaxial${index}`, value, required: true}))
  const scalings = element("fieldset", {},
    element("legend", {}, "How are the coaxial values scaled?"),
    element("p", {className: "muted small"}, question.evidence),
    ...radios.map((radio) => element("label", {}, radio, SCALINGS[radio.value],
      element("b", {}, radio.value === question.coaxial ? "(likelier)" : ""))))
  const channels = () => [...rows.children].map((row) => row.answer())
  function offerScalings() {
    scalings.hidden = scalings.disabled = !channels().some(([, coils]) => coils === "coaxial")
  }
  for (const channel of question.channels.length ? question.channels : [{}]) add(channel)
  rows.onchange = offerScalings
  offerScalings()

  const fields = element("div", {},
    element("p", {}, element("b", {}, question.file), " is an airborne line file. Check how it is read."),
    element("div", {className: "roles"},
      ...roles.map(([role, field]) => element("label", {}, ROLES[role], field)),
      element("label", {}, "Dummy value", dummy)),
    element("table", {},
      element("thead", {}, element("tr", {}, ...titles.map((title) => element("th", {}, title)))), rows),
    more, scalings)
  fields.answer = () => [question.file, {
    columns: Object.fromEntries(roles.map(([role, field]) => [role, field.value])),
    channels: channels(),
    coaxial: radios.find((radio) => radio.checked)?.value ?? null,
    dummy: dummy.value ? Number(dummy.value) : null,
  }]
  return fields
}

// Files that are laid out alike, and whose data suggest the same, share one set of fields.
function questionForm(questions, answered, send) {
  const groups = new Map()
  for (const question of questions) {
    const key = JSON.stringify([question.headings, question.channels, question.coaxial])
    groups.set(key, [...groups.get(key) ?? [], question])
  }
  const parts = [...groups.values()].map(([first, ...others], index) => {
    const fields = fileFields(first, index, answered[first.file] ?? {})
    const names = others.map((question) => question.file)
    if (names.length) fields.append(element("p", {className: "muted small"}, `Also for: ${names.join(", ")}.`))
    return [fields, names]
  })
  const form = element("form", {className: "questions"}, ...parts.map(([fields]) => fields),
    element("button", {type: "submit"}, "Read the files"))
  form.onsubmit = (event) => {
    event.preventDefault()
    const answers = parts.flatMap(([fields, names]) => {
      const [file, answer] = fields.answer()
      return [file, ...names].map((name) => [name, answer])
    })
    send({...answered, ...Object.fromEntries(answers)})
  }
  return form
}
