// Paints only those names of a text glyph that have room: see plots/site_names.py. Being part of
// each paint, it follows the zoom and the window. It adds to a private method of Bokeh's view.
const view = Bokeh.Models.get("Text").prototype.default_view.prototype, paint = view._paint
const SIDES = {around: [[0, -1], [0, 1], [1, 0], [-1, 0], [0.9, -0.8], [-0.9, 0.8], [-0.9, -0.8], [0.9, 0.8]], above: [[0, -1]]}
const APART = 2, MOST_AVOIDED = 300  // Pixels between names; sites that a name keeps clear of.

const overlap = (a, b) => Math.abs(a.x - b.x) < a.w + b.w && Math.abs(a.y - b.y) < a.h + b.h

view._paint = function (context, indices, data) {
  const [kind, way, gap, spacing] = this.model.tags
  if (kind !== "site names") return paint.call(this, context, indices, data)
  const {left, right, top, bottom} = this.renderer.plot_view.frame.bbox
  const sx = Float32Array.from(this.sx), sy = Float32Array.from(this.sy)
  const seen = [...indices].filter((i) => sx[i] >= left - 1 && sx[i] <= right + 1 && sy[i] >= top - 1 && sy[i] <= bottom + 1)
  const isMap = way === "around"
  const taken = isMap && seen.length <= MOST_AVOIDED ? seen.map((i) => ({x: sx[i], y: sy[i], w: gap / 3, h: gap / 2})) : []
  const named = []
  const shown = seen.filter((i) => {
    if (named.some((j) => Math.hypot(this.sx[i] - this.sx[j], this.sy[i] - this.sy[j]) < spacing)) return false
    const w = this.swidth[i] / 2, h = this.sheight[i] / 2
    for (const [across, down] of SIDES[way]) {
      const x = Math.min(Math.max(sx[i] + across * (gap + w), left + w), right - w)
      const box = {x, y: sy[i] + down * (gap + h), w: w + APART, h}
      const isOutside = isMap && (box.y - h < top || box.y + h > bottom)
      if (isOutside || taken.some((other) => overlap(box, other))) continue
      taken.push(box)
      named.push(i)
      sx[i] = box.x
      sy[i] = box.y
      return true
    }
    return false
  })
  this.named = shown.map((i) => this.text.get(i))  // A canvas has no text that a test could read.
  paint.call(this, context, shown, {...data, sx, sy})
}
