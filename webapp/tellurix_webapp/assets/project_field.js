// Adds the chosen project to an upload's form. Returns what the user must do first, if anything.
function addProject(form, {project, new_project}) {
  if (project === "new") {
    if (!new_project.trim()) return "Name the new project first, or choose one from the list."
    form.append("new_project", new_project)
  } else if (project !== "default") {
    form.append("project_id", project)
  }
}

