// The drop zone. Files go over HTTP, not the websocket, so their size is limited only by the server.

export function render({model}) {
  const zone = document.createElement("div")
  zone.className = "drop"
  zone.innerHTML = `
    <div>Drop your data here: files, a folder or a zip</div>
    <button type="button">Choose files</button>
    <button type="button" class="second">Choose a folder</button>
    <input type="file" multiple hidden>
    <div class="muted small"></div>
    <div role="status" hidden></div>`
  const input = zone.querySelector("input"), status = zone.querySelector("[role=status]")
  const most = model.max_bytes < 1e9 ? `${model.max_bytes / 1e6} MB` : `${model.max_bytes / 1e9} GB`
  const limits = `${model.max_files.toLocaleString("en")} files and ${most}`
  zone.querySelector(".muted").textContent =
    `EDI, EMTF XML and Z, J, Zonge avg, ModEM, Occam2D, MARE2DEM, WSINV3DMT, FEMTIC, airborne XYZ, CSV or xlsx. Up to ${limits}.`

  let asked = null, isSending = false

  function setSending(now) {
    isSending = now
    for (const button of zone.querySelectorAll("button")) button.disabled = now
  }
  addEventListener("pageshow", () => setSending(false)) // Back may restore the page as it was left.

  function say(text, kind = "") {
    status.hidden = false
    status.className = `notice ${kind}`
    status.textContent = text
  }

  function send(files, answers = null) {
    if (isSending) return
    if (!answers) asked?.remove()
    if (!files.length) return say("There are no files in that folder.", "error")
    const size = files.reduce((sum, [, file]) => sum + file.size, 0)
    if (files.length > model.max_files || size > model.max_bytes) {
      return say(`One upload can hold ${limits}. Choose only the data files.`, "error")
    }
    const form = new FormData()
    const lacking = addProject(form, model)
    if (lacking) return say(lacking, "error")
    form.append("reading", JSON.stringify({confirm: true, by_file: answers ?? {}}))
    for (const [name, file] of files) form.append("files", file, name)
    const request = new XMLHttpRequest()
    request.open("POST", "api/surveys")
    request.setRequestHeader("Tellurix-Page", "upload")
    request.responseType = "json"
    request.upload.onprogress = ({loaded, total}) =>
      say(loaded < total ? `Uploading: ${Math.round(100 * loaded / total)}%` : "Reading the files…")
    request.onloadend = () => {
      if (request.status === 201) return location.assign(`data?survey=${request.response.id}`)
      setSending(false)
      if (!request.status) say("The upload was broken off. Check that the server is running.", "error")
      else if (request.response?.questions) ask(request.response.questions, files, answers ?? {})
      else say(request.response?.error ?? `The server answered ${request.status}.`, "error")
    }
    setSending(true)
    say("Uploading…")
    request.send(form)
  }

  function ask(questions, files, answers) {
    asked?.remove()
    asked = questionForm(questions, answers, (all) => send(files, all))
    status.before(asked)
    const again = questions.find((question) => Object.hasOwn(answers, question.file))
    if (again) say(again.cause, "error")
    else status.hidden = true
  }

  for (const button of zone.querySelectorAll("button")) {
    button.onclick = () => {
      input.webkitdirectory = button.matches(".second")
      input.click()
    }
  }
  input.onchange = () => {
    const files = [...input.files].map((file) => [file.webkitRelativePath || file.name, file])
    if (files.length) send(files)
    input.value = ""
  }
  onDrop(zone, send)
  return zone
}
