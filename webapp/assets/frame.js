// The parts of the frame that move: the list of terms, and menus that close on Escape.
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
