// Downloads what the Export form asks for, or says in the form why that was refused.
async function downloadExport(form) {
  const button = form.querySelector("button")
  form.querySelector("[role=alert]")?.remove()
  button.disabled = true
  try {
    const answer = await fetch(`${form.action}?${new URLSearchParams(new FormData(form))}`)
    if (!answer.ok) {
      const refusal = await answer.json().catch(() => ({}))
      throw new Error(labelled(refusal.error ?? `The server answered ${answer.status}.`, form))
    }
    const [, download] = answer.headers.get("Content-Disposition").match(/filename="(.*)"/)
    const href = URL.createObjectURL(await answer.blob())
    Object.assign(document.createElement("a"), {href, download}).click()
    setTimeout(() => URL.revokeObjectURL(href), 60000)
  } catch (error) {
    const said = {className: "notice error", role: "alert", textContent: error.message}
    button.after(Object.assign(document.createElement("div"), said))
  } finally {
    button.disabled = false
  }
}

// The API names a setting by its key. The form has its label.
function labelled(message, form) {
  return message.replace(/\bSetting (\w+)|\b([a-z]+_\w+)/g, (found, first, second) => {
    const label = form.elements[first ?? second]?.labels?.[0]
    return label ? `“${label.firstChild.textContent.replace(/\(.*\)/, "").trim()}”` : found
  })
}
