// What Bokeh's and Panel's widgets lack for the keyboard and for screen readers. This adds to their
// views' methods, so it must be checked when either is upgraded: tests/browser/test_access.py does.
{
  const viewOf = (model) => Bokeh.Models.get(model).prototype.default_view.prototype

  function after(kind, method, amend) {
    const view = typeof kind === "string" ? viewOf(kind) : kind, original = view[method]
    view[method] = function (...given) {
      const result = original.apply(this, given)
      try {
        amend(this)
      } catch (error) {  // The page is still of use without it.
        reportError(error)
      }
      return result
    }
  }

  // A widget with no label on show has its name as a tag: see `called` in webapp/tellurix_webapp/layout.py.
  const nameOf = ({model}) => model.tags[0] ?? (model.title || null)

  // Tabs are one stop, before their content. The arrows move among them, and Enter opens one.
  const TABS = "panel.models.tabs.Tabs"

  function stopAt(headers, index) {
    headers.forEach((header, at) => { header.tabIndex = at === index ? 0 : -1 })
  }

  function markOpenTab({header_els, model}) {
    header_els.forEach((header, at) => { header.ariaSelected = String(at === model.active) })
    stopAt(header_els, model.active)
  }

  function steerTabs(view, event) {
    const headers = view.header_els, at = headers.indexOf(event.target), last = headers.length - 1
    const to = {ArrowRight: at < last ? at + 1 : 0, ArrowLeft: at ? at - 1 : last, Home: 0, End: last}
    if (event.altKey || event.ctrlKey || event.metaKey) return
    if (event.key === "Enter" || event.key === " ") event.target.click()
    else if (event.key in to) {
      stopAt(headers, to[event.key])
      headers[to[event.key]].focus()
    } else return
    event.preventDefault()
  }

  after(TABS, "render", (view) => {
    view.shadow_el.prepend(view.header_el)
    view.headers_wrapper_el.role = "tablist"
    view.headers_wrapper_el.addEventListener("keydown", (event) => steerTabs(view, event))
    // After a click, the arrows are left to step through the sites.
    view.headers_wrapper_el.addEventListener("click", (event) => {
      if (event.detail) view.shadow_el.activeElement?.blur()
    })
  })
  after(TABS, "update_active", markOpenTab)
  const makeHeaders = viewOf(TABS)._update_headers
  viewOf(TABS)._update_headers = function () {  // They are made anew whenever a tab is opened.
    const focused = this.header_els?.indexOf(this.shadow_el.activeElement)
    makeHeaders.call(this)
    for (const header of this.header_els) header.role = "tab"
    markOpenTab(this)
    this.header_els[focused]?.focus({preventScroll: true})
  }

  // The question mark beside a field opens its help on Enter, as it does under the pointer.
  function offerHelp(mark, tip, name) {
    Object.assign(mark, {tabIndex: 0, role: "button", ariaLabel: `Help: ${name}`})
    mark.addEventListener("blur", () => { if (!tip.closable) tip.visible = false })
    mark.addEventListener("keydown", (event) => {
      if (!["Enter", " ", "Escape"].includes(event.key)) return
      event.preventDefault()
      tip.visible = event.key !== "Escape" && !tip.visible
    })
  }

  const wordsOf = (tip) =>
    new DOMParser().parseFromString(tip.content.html, "text/html").body.textContent.trim()

  const viewOfEveryField = Object.getPrototypeOf(viewOf("Select"))
  after(viewOfEveryField, "render", (view) => {
    const {input_el, desc_el, model} = view
    input_el.ariaLabel = nameOf(view)
    if (desc_el && model.description.content) {
      input_el.ariaDescription = wordsOf(model.description)
      offerHelp(desc_el, model.description, nameOf(view))
    }
    // The arrow keys do what these do.
    for (const step of view.shadow_el.querySelectorAll(".bk-spin-btn")) {
      Object.assign(step, {tabIndex: -1, ariaHidden: "true"})
    }
  })
  after("panel.models.widgets.TooltipIcon", "render", (view) => {
    offerHelp(view.desc_el, view.model.description, nameOf(view))
    view.desc_el.ariaDescription = wordsOf(view.model.description)
  })

  after("Checkbox", "render", ({checkbox_el, label_el}) => {
    label_el.id = "label"
    checkbox_el.setAttribute("aria-labelledby", "label")
    label_el.addEventListener("click", () => checkbox_el.click())
  })

  for (const group of ["CheckboxButtonGroup", "RadioButtonGroup"]) {
    after(group, "render", (view) => Object.assign(view.el, {role: "group", ariaLabel: nameOf(view)}))
    after(group, "_update_active", ({_buttons}) => {
      for (const each of _buttons) each.ariaPressed = String(each.classList.contains("bk-active"))
    })
  }
  after("Toggle", "_update_active", ({button_el, model}) => {
    const state = model.css_classes.includes("fold") ? "ariaExpanded" : "ariaPressed"
    button_el[state] = String(model.active)
  })

  after("Slider", "render", (view) => {
    for (const handle of view.shadow_el.querySelectorAll("[role=slider]")) {
      handle.ariaLabel = nameOf(view) ?? "Value"
    }
  })

  // The arrows press Previous and Next, unless the control that has the focus uses them itself.
  const STEPS = {ArrowLeft: "step-back", ArrowRight: "step-on"}
  const USES_ARROWS = "input:not([type=checkbox]), textarea, select, [role=slider], [role=tab], [tabindex='0']:not([role=button])"

  after("Button", "render", ({button_el, model}) => {
    button_el.ariaKeyShortcuts = Object.keys(STEPS).find((key) => model.css_classes.includes?.(STEPS[key])) ?? null
  })
  addEventListener("keydown", (event) => {
    const isPlain = !(event.altKey || event.ctrlKey || event.metaKey || event.shiftKey || event.repeat)
    if (!(event.key in STEPS) || !isPlain || event.defaultPrevented) return
    if (event.composedPath()[0].matches?.(USES_ARROWS)) return
    const isOnShow = ({button_el}) => button_el?.ariaKeyShortcuts === event.key && button_el.checkVisibility()
    const button = Bokeh.index.query_one(isOnShow)?.button_el
    if (!button) return
    event.preventDefault()
    button.click()
  })

  // A plot is a picture. Of its tools, only those that act at once are of use without a pointer.
  after("Figure", "render", ({canvas_view, model}) => {
    const axes = [model.left, model.below].map((side) => side.find((part) => part.axis_label))
    const plotted = axes.filter(Boolean).map((axis) => axis.axis_label).join(" against ")
    const ariaLabel = [model.title?.text, plotted].filter(Boolean).join(": ") || "Plot"
    Object.assign(canvas_view.primary.el, {role: "img", ariaLabel})
    canvas_view.events_el.removeAttribute("tabindex")
  })
  after("OnOffButton", "render", ({el}) => { el.tabIndex = -1 })
  after("ClickButton", "render", ({el}) => Object.assign(el, {tabIndex: 0, role: "button"}))

  // A refusal may appear far from the button that caused it.
  after("panel.models.markup.HTML", "set_html", ({container}) => {
    container?.querySelector("[role=alert]")?.scrollIntoView({block: "nearest"})
  })
}
