// Downloads what the Export form asks for, or says in the form why that was refused.
async function downloadExport(form) {
  const button = form.querySelector("button")
  form.querySelector("[role=alert]")?.remove()
  button.disabled = true
  try {
    const answer = await fetch(`${form.action}?${new URLSearchParams(new FormData(form))}`)
    if (!answer.ok) {
      const refusal = await answer.json().catch(() => ({}))
      throw new Error(refusal.error ?? `The server answered ${answer.status}.`)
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
