// Adds the chosen project to an upload's form. Returns what the user must do first, if anything.
function addProject(form, {project, new_project}) {
  if (project === "new") {
    if (!new_project.trim()) return "Name the new project first, or choose one from the list."
    form.append("new_project", new_project)
  } else if (project !== "default") {
    form.append("project_id", project)
  }
}


async function filesIn(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject))
    return [[entry.fullPath.slice(1), file]]
  }
  const reader = entry.createReader(), found = []
  for (;;) {
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))
    if (!batch.length) return found
    for (const child of batch) found.push(...await filesIn(child))
  }
}

// Gives `take` the [name, file] of each file that is dropped on the zone, those in folders included.
function onDrop(zone, take) {
  zone.ondragover = (event) => { event.preventDefault(); zone.classList.add("over") }
  zone.ondragleave = () => zone.classList.remove("over")
  zone.ondrop = async (event) => {
    event.preventDefault()
    zone.classList.remove("over")
    const entries = [...event.dataTransfer.items].map((item) => item.webkitGetAsEntry())
    const loose = [...event.dataTransfer.files].map((file) => [file.name, file])
    take(entries.every(Boolean) ? (await Promise.all(entries.map(filesIn))).flat() : loose)
  }
}
