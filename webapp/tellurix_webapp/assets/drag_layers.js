// Dragging a layered model: an upright side changes a resistivity, and a level one an interface.
// The outline moves here at once; the server hears of it a few times a second, and at the end.

const view = Bokeh.index.find_one(plot), {x_scale, y_scale} = view.frame
const {rho, depth} = outline.data, state = (plot._drag ??= {side: null, told: 0})

function sideAt(sx, sy) {
  let nearest = null, least = 12
  for (let i = 0; i + 1 < rho.length; i++) {
    const gap = (at, scale, values) => {
      const [a, b] = [scale.compute(values[i]), scale.compute(values[i + 1])]
      return Math.max(Math.min(a, b) - at, at - Math.max(a, b), 0)
    }
    const distance = Math.hypot(gap(sx, x_scale, rho), gap(sy, y_scale, depth))
    if (distance < least) [nearest, least] = [i, distance]
  }
  return nearest
}

const kind = cb_obj.event_name
if (kind === "mousemove" && state.side === null) {
  const side = sideAt(cb_obj.sx, cb_obj.sy)
  view.canvas_view.events_el.style.cursor = side === null ? "" : side % 2 ? "ns-resize" : "ew-resize"
} else if (kind === "panstart") {
  state.side = sideAt(cb_obj.sx, cb_obj.sy)
} else if (kind !== "mousemove" && state.side !== null) {
  const i = state.side, within = (value, low, high) => Math.min(Math.max(value, low), high)
  if (i % 2) {
    depth[i] = depth[i + 1] = within(cb_obj.y, depth[i - 1] * 1.002, depth[i + 2] / 1.002)
  } else {
    rho[i] = rho[i + 1] = within(cb_obj.x, plot.x_range.start, plot.x_range.end)
  }
  outline.change.emit()
  const ended = kind === "panend"
  if (ended || Date.now() - state.told > 50) {
    state.told = Date.now()
    moved.data = {side: [i], value: [i % 2 ? depth[i] : rho[i]], ended: [ended], at: [state.told]}
  }
  if (ended) state.side = null
}
