// Dragging on a map: an end of the line, the whole line, or a new line from anywhere else.
// Only the finished line goes to the server, in `drawn`.
const REACH = 12, SHORTEST = 25  // Pixels.
const {x, y, event_name} = cb_obj
const pixels = plot.inner_width / (plot.x_range.end - plot.x_range.start)

function grip() {
  const xs = [...line.data.x], ys = [...line.data.y]
  if (xs.length == 2) {
    const end = [0, 1].find((i) => pixels * Math.hypot(xs[i] - x, ys[i] - y) <= REACH)
    if (end !== undefined) return {xs, ys, moving: [end], x: xs[end], y: ys[end]}
    const dx = xs[1] - xs[0], dy = ys[1] - ys[0], length = Math.hypot(dx, dy)
    const along = ((x - xs[0]) * dx + (y - ys[0]) * dy) / length
    const off = Math.abs((x - xs[0]) * dy - (y - ys[0]) * dx) / length
    if (along > 0 && along < length && pixels * off <= REACH / 2) return {xs, ys, moving: [0, 1], x, y}
  }
  return {xs: [x, x], ys: [y, y], moving: [1], x, y}
}

if (event_name == "panstart") preview.grip = pan?.active ? null : grip()
const held = preview.grip
if (held && Number.isFinite(x + y)) {
  const moved = (values, by) => values.map((value, i) => value + (held.moving.includes(i) ? by : 0))
  const ends = {x: moved(held.xs, x - held.x), y: moved(held.ys, y - held.y)}
  const over = event_name == "panend"
  preview.data = over ? {x: [], y: []} : ends
  if (over && pixels * Math.hypot(ends.x[1] - ends.x[0], ends.y[1] - ends.y[0]) >= SHORTEST) drawn.data = ends
}
