// The parts of the frame that move: the list of terms, menus that close on Escape, and the scroll.
{
  const terms = document.getElementById("terms")
  // The terms are the manual's glossary, which is fetched when they are first wanted.
  terms.addEventListener("beforetoggle", async ({newState}) => {
    terms.querySelector("template")?.replaceWith(terms.querySelector("template").content)
    const list = terms.querySelector("[data-glossary]")
    if (newState !== "open" || list.children.length) return
    try {
      const answer = await fetch(list.dataset.glossary)
      const page = new DOMParser().parseFromString(await answer.text(), "text/html")
      for (const mark of page.querySelectorAll(".headerlink")) mark.remove()
      for (const link of page.querySelectorAll("article a")) {
        Object.assign(link, {href: new URL(link.getAttribute("href"), answer.url), target: "_blank"})
      }
      list.replaceChildren(...page.querySelectorAll("article > h2, article > h2 ~ :is(h3, p), .door [role=alert]"))
    } catch {
      list.textContent = "The terms come from the server, which cannot be reached just now."
    }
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

// A page is empty when the browser would scroll it, so that waits until it has grown.
{
  function whileGrowing(scroll) {
    const growth = new ResizeObserver(scroll)
    growth.observe(document.querySelector("main"))
    const stop = () => growth.disconnect()
    for (const act of ["wheel", "pointerdown", "keydown"]) addEventListener(act, stop, {once: true, capture: true})
    setTimeout(stop, 15000)
  }

  // A link to a tab shows that tab, however much the page says above it.
  function showTabs() {
    const tabs = Bokeh.index.query_one(({model}) => model.css_classes?.includes?.("lazy"))?.el
    if (tabs && tabs.getBoundingClientRect().top + scrollY > 0.75 * innerHeight) tabs.scrollIntoView()
  }

  const key = () => `scroll ${location.pathname}${location.search}`
  addEventListener("pagehide", () => (scrollY ? sessionStorage.setItem(key(), scrollY) : sessionStorage.removeItem(key())))
  const wanted = Number(sessionStorage.getItem(key()))
  if (performance.getEntriesByType("navigation")[0]?.type !== "navigate") {
    if (wanted) whileGrowing(() => scrollTo(0, wanted))
  } else if (location.pathname.endsWith("/run") && new URLSearchParams(location.search).has("tab")) {
    whileGrowing(showTabs)
  }
}
