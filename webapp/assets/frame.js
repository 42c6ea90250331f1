// The parts of the frame that move: the list of terms, menus that close on Escape, and the scroll.
{
  const terms = document.getElementById("terms")
  terms.addEventListener("beforetoggle", () => {
    terms.querySelector("template")?.replaceWith(terms.querySelector("template").content)
  })
  addEventListener("keydown", (event) => {
    const menu = event.key === "Escape" && event.composedPath().find((part) => part.matches?.("details[open]"))
    if (!menu) return
    menu.open = false
    menu.querySelector("summary").focus()
  })
  // Not by the address, where a fragment would be one more step for Back.
  document.querySelector(".skip").addEventListener("click", (event) => {
    event.preventDefault()
    document.querySelector("main").focus()
  })
}

// A page is empty when the browser would put its scroll back, so that waits until it has grown.
{
  const key = () => `scroll ${location.pathname}${location.search}`
  addEventListener("pagehide", () => (scrollY ? sessionStorage.setItem(key(), scrollY) : sessionStorage.removeItem(key())))
  const wanted = Number(sessionStorage.getItem(key()))
  if (wanted && performance.getEntriesByType("navigation")[0]?.type !== "navigate") {
    const growth = new ResizeObserver(() => scrollTo(0, wanted))
    growth.observe(document.querySelector("main"))
    const stop = () => growth.disconnect()
    for (const act of ["wheel", "pointerdown", "keydown"]) addEventListener(act, stop, {once: true, capture: true})
    setTimeout(stop, 15000)
  }
}
