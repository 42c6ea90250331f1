// A slider for each axis of a volume. Bokeh's own fails if it is moved before it has been drawn,
// and the cursor of a running inversion is.
export function render({model}) {
  const box = document.createElement("div")
  box.style.cssText = "display: flex; gap: 24px; padding: 2px 12px; font-size: 13px"
  const shows = model.axes.map(([axis, name, places]) => {
    const [label, place, slider] = ["label", "b", "input"].map((tag) => document.createElement(tag))
    Object.assign(slider, {type: "range", max: places.length - 1, disabled: places.length < 2})
    slider.style.cssText = "display: block; width: 100%; margin: 2px 0; accent-color: var(--accent)"
    slider.addEventListener("input", () => (model.cell = model.cell.with(axis, +slider.value)))
    label.style.flex = "1"
    label.append(`${name} `, place, slider)
    box.append(label)
    return () => {
      slider.value = model.cell[axis]
      place.textContent = places[model.cell[axis]]
    }
  })
  const show = () => shows.forEach((one) => one())
  model.on("cell", show)
  show()
  return box
}
