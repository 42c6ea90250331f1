// Returns the WCAG contrast of each piece of text on show, and how many axes have no label.
() => {
  const channels = (colour) => colour.match(/[\d.]+/g).map(Number)
  const linear = (value) => value <= 10 ? value / 3294 : ((value / 255 + 0.055) / 1.055) ** 2.4
  const luminance = ([r, g, b]) => 0.2126 * linear(r) + 0.7152 * linear(g) + 0.0722 * linear(b)
  const over = ([r, g, b, alpha = 1], under) =>
    [r, g, b].map((value, at) => alpha * value + (1 - alpha) * under[at])
  const ground = (element) => element
    ? over(channels(getComputedStyle(element).backgroundColor),
           ground(element.parentElement ?? element.getRootNode().host))
    : [255, 255, 255]

  const contrasts = []
  function measure(element, words, part = null) {
    const back = ground(element), ink = over(channels(getComputedStyle(element, part).color), back)
    const [dark, light] = [luminance(ink), luminance(back)].sort((a, b) => a - b)
    contrasts.push([words, (light + 0.05) / (dark + 0.05)])
  }
  function walk(root) {
    for (const element of root.querySelectorAll("*")) {
      if (element.shadowRoot) walk(element.shadowRoot)
      if (!element.checkVisibility() || element.matches(":disabled")) continue
      const own = [...element.childNodes].filter((node) => node.nodeType === Node.TEXT_NODE)
      const words = own.map((node) => node.data).join("").trim() || element.value
      if (words) measure(element, words)
      if (element.placeholder) measure(element, element.placeholder, "::placeholder")
    }
  }
  walk(document.body)

  const axes = [...Bokeh.documents[0].all_models].filter((model) => /^(Linear|Log)Axis$/.test(model.type))
  const hasNumbers = (axis) => axis.formatter.format !== " "  // One has only the sites' ticks.
  const isRead = (axis) => axis.visible && hasNumbers(axis) && parseFloat(axis.major_label_text_font_size) > 0
  return {contrasts, bare_axes: axes.filter((axis) => isRead(axis) && !axis.axis_label).length}
}
