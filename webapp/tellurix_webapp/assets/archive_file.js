// An archive goes over HTTP, since it can be far larger than a websocket message.

export function render({model}) {
  const box = document.createElement("div")
  box.className = "drop"
  box.innerHTML = `
    <div>Drop a project's zip here</div>
    <button type="button">Choose an archive</button>
    <input type="file" accept=".zip" hidden>
    <div role="status" hidden></div>`
  const [choose, input, status] = ["button", "input", "[role=status]"].map((s) => box.querySelector(s))

  function show(message, kind = "") {
    Object.assign(status, {hidden: false, className: `notice ${kind}`, textContent: message})
    choose.disabled = !kind
  }

  function done({project, holds, notes}) {
    show([`Imported ${holds} as the project ${project}.`, ...notes, ""].join(" "), "good")
    const href = `catalogue?${new URLSearchParams({project})}`
    status.append(Object.assign(document.createElement("a"), {href, textContent: "Open it"}))
    model.imports += 1
  }

  function post(file) {
    if (!file || choose.disabled) return
    if (file.size > model.max_bytes) {
      return show(`${file.name} is over the limit of ${model.max_bytes / 1e9} GB. ` +
        "Move the whole catalogue with `tellurix backup`.", "error")
    }
    const request = new XMLHttpRequest()
    request.open("POST", `api/archives?${new URLSearchParams({name: model.title, file: file.name})}`)
    request.setRequestHeader("Content-Type", "application/zip")
    request.responseType = "json"
    request.upload.onprogress = ({loaded, total}) => show(`Uploading: ${Math.floor(100 * loaded / total)}%`)
    request.upload.onload = () => show("Checking and importing…")
    request.onloadend = () => {
      if (request.status === 201) done(request.response)
      else show(request.response?.error ?? "The upload was broken off. Choose the file again.", "error")
    }
    show("Uploading…")
    request.send(file)
  }

  choose.onclick = () => input.click()
  input.onchange = () => (post(input.files[0]), input.value = "")
  box.ondragover = () => (box.classList.add("over"), false)
  box.ondragleave = () => box.classList.remove("over")
  box.ondrop = (event) => (box.ondragleave(), post(event.dataTransfer.files[0]), false)
  return box
}
