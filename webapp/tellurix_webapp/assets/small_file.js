// Sends one file to its page, unless it is too large.

export function render({model}) {
  const box = document.createElement("div")
  box.innerHTML = `<input type="file" class="file"><div class="notice error" role="alert" hidden></div>`
  const [input, problem] = box.children
  Object.assign(input, {accept: model.accept, ariaLabel: model.label})

  function refuse(textContent) {
    Object.assign(problem, {hidden: false, textContent})
  }

  input.onchange = () => {
    const [file] = input.files
    input.value = "" // So that the same file can be chosen again once it is mended.
    problem.hidden = true
    if (!file) return
    if (file.size > model.max_bytes) {
      return refuse(`${file.name} is over the limit of ${model.max_bytes / 1e6} MB, and was not read. ` +
        "Check that it is the right file, or shorten it.")
    }
    const reader = new FileReader()
    reader.onload = () => model.send_msg({name: file.name, content: reader.result.split(",")[1] ?? ""})
    reader.onerror = () => refuse(`${file.name} cannot be opened. Choose it again.`)
    reader.readAsDataURL(file)
  }
  return box
}
