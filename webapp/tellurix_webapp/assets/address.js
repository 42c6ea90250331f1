// Lets the server move the browser to another page, or rewrite this page's address and its links.
export function render({model}) {
  model.on("go_to", () => location.assign(model.go_to))
  model.on("shown", () => history.replaceState(null, "", model.shown))
  // A page brought back from the browser's cache has lost its connection.
  addEventListener("pageshow", (event) => event.persisted && location.reload())

  const isLed = (part) => part.matches?.("nav a") && Object.hasOwn(model.leads, part.textContent)
  const point = () => {
    for (const link of document.querySelectorAll("header a")) {
      if (isLed(link)) link.setAttribute("href", model.leads[link.textContent])
    }
  }
  model.on("leads", point)
  point()
  // The click may also have sent a field's last value, so the server says where the link leads.
  addEventListener("click", (event) => {
    const link = event.composedPath().find(isLed)
    const isPlain = !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey)
    if (!link || !isPlain || !document.getElementById("offline").hidden) return
    event.preventDefault()
    model.send_msg(link.textContent)
  })
}
