// A model is often several files, so they are gathered first and then sent together over HTTP.

const FIELDS = {
  dataset: "dataset", name: "title",
  claimed_rms: "claimed_rms", error_floor: "error_floor", shift_m: "shift_m", slice: "slice",
}
const NAMES_SHOWN = 12

export function render({model}) {
  const box = document.createElement("div"), chosen = new Map()
  box.className = "drop"
  box.innerHTML = `
    <div>Drop the model's files, their folder or a zip here</div>
    <button type="button">Choose files</button>
    <input type="file" multiple hidden>
    <section hidden>
      <div></div>
      <button type="button">Import the model</button> &nbsp; <a href="">Clear</a>
    </section>
    <div role="status" hidden></div>`
  const [input, tray, status] = ["input", "section", "[role=status]"].map((s) => box.querySelector(s))
  const [choose, send] = box.querySelectorAll("button")

  function show(message = "", kind = "") {
    const names = [...chosen.keys()], rest = names.splice(NAMES_SHOWN).length
    tray.hidden = !chosen.size
    tray.firstElementChild.textContent = names.join(", ") + (rest ? ` and ${rest} more` : "")
    choose.textContent = chosen.size ? "Add files" : "Choose files"
    choose.style.cssText = chosen.size ? "background: #e4e8ec; color: inherit; font-weight: 400" : ""
    Object.assign(status, {hidden: !message, className: `notice ${kind}`, textContent: message})
    send.disabled = Boolean(message) && !kind
  }

  async function post() {
    const form = new FormData()
    let bytes = 0
    for (const [field, source] of Object.entries(FIELDS)) form.append(field, model[source])
    const lacking = model.dataset ? "" : addProject(form, model)
    if (lacking) return show(lacking, "error")
    for (const [name, file] of chosen) {
      form.append("files", file, name)
      bytes += file.size
    }
    if (chosen.size > model.max_files || bytes > model.max_bytes) {
      return show(`That is over the limit of ${model.max_files.toLocaleString("en")} files and ` +
        `${(model.max_bytes / 1e6).toLocaleString("en")} MB. Choose only one model and its data.`, "error")
    }
    show("Uploading and reading the model…")
    try {
      const response = await fetch("api/models", {method: "POST", body: form, headers: {"Tellurix-Page": "import"}})
      const answer = await response.json()
      if (response.ok) location.assign(`run?id=${answer.id}`)
      else show(answer.error, "error")
    } catch {
      show("The upload was broken off. If a file has changed since you chose it, add it again.", "error")
    }
  }

  choose.onclick = () => input.click()
  send.onclick = post
  input.onchange = () => {
    for (const file of input.files) chosen.set(file.name, file)
    input.value = ""
    show()
  }
  box.querySelector("a").onclick = () => (chosen.clear(), show(), false)
  onDrop(box, (files) => {
    for (const [name, file] of files) chosen.set(name, file)
    show()
  })
  return box
}
