// Cells of a volume as a solid that turns. The view is orthographic, so cells of a grid are
// painted correctly from the far corner to the near one, with no depth buffer.
// Axes 0, 1 and 2 are x (north), y (east) and z (down).
const INK = "#1c2733", MUTED = "#55626f", FRAME = "#9aa7b3", FONT = "12px system-ui, sans-serif"
const HOME = {azimuth: 2.5, tilt: 0.45}

export function render({model}) {
  const canvas = document.createElement("canvas")
  canvas.tabIndex = 0
  canvas.setAttribute("role", "img")
  canvas.style.cssText = "display: block; width: 100%; height: 100%; cursor: grab; touch-action: none"
  const pen = canvas.getContext("2d")
  let {azimuth, tilt} = HOME, cells = new Uint32Array(), waiting = false

  function paint() {
    waiting = false
    const {edges, stretch, sites, box, labels, ends, palette, caption} = model.scene
    const width = canvas.clientWidth, height = canvas.clientHeight, dots = devicePixelRatio
    if (!edges || !width) return
    canvas.width = width * dots
    canvas.height = height * dots
    pen.scale(dots, dots)

    const [ca, sa, ct, st] = [Math.cos(azimuth), Math.sin(azimuth), Math.cos(tilt), Math.sin(tilt)]
    const toEye = [ct * ca, ct * sa, -st], right = [sa, -ca, 0], down = [st * ca, st * sa, ct * stretch]
    const whole = [...edges.slice(0, 2).map((e) => [e[0], e.at(-1)]), [0, edges[2].at(-1)]]
    const middle = whole.map(([a, b]) => (a + b) / 2), size = whole.map(([a, b]) => b - a)
    const across = Math.hypot(size[0], size[1])
    const upright = across * Math.abs(st) + size[2] * stretch * ct
    const scale = Math.min((width - 70) / across, (height - 56) / upright)
    const along = (unit, p) => scale * unit.reduce((sum, u, a) => sum + u * (p[a] - middle[a]), 0)
    const at = (p) => [width / 2 + along(right, p), height / 2 + 4 + along(down, p)]
    const trace = (points) => {
      pen.beginPath()
      for (const point of points) pen.lineTo(...at(point))
    }
    const near = toEye.map((part) => +(part > 0))
    const others = (axis) => [(axis + 1) % 3, (axis + 2) % 3]
    const corner = (sides, picks) => sides.map((pair, axis) => pair[picks[axis]])

    // Each edge of a box is either behind the cells, or on a face that the eye sees.
    function wire(sides, colour, inFront) {
      pen.strokeStyle = colour
      for (const axis of [0, 1, 2]) for (const u of [0, 1]) for (const v of [0, 1]) {
        const [b, c] = others(axis), picks = []
        if ((u == near[b] || v == near[c]) != inFront) continue
        picks[b] = u
        picks[c] = v
        trace([0, 1].map((end) => corner(sides, Object.assign([...picks], {[axis]: end}))))
        pen.stroke()
      }
    }

    function markSites() {
      pen.fillStyle = INK + "99"
      const radius = sites.length > 400 ? 0.7 : 1.4
      for (const [x, y] of sites) {
        const [u, v] = at([x, y, 0])
        pen.fillRect(u - radius, v - radius, 2 * radius, 2 * radius)
      }
    }

    wire(whole, FRAME, false)
    if (box) wire(box, INK, false)
    if (tilt < 0) markSites()
    const order = []
    for (let n = 0; n < cells.length; n += 5) order.push(n)
    const nearness = (n) => near.reduce((sum, side, a) => sum + (2 * side - 1) * cells[n + a], 0)
    order.sort((m, n) => nearness(m) - nearness(n))
    const light = [0.72 + 0.14 * Math.abs(ca), 0.72 + 0.14 * Math.abs(sa), 1]
    pen.lineJoin = "round"
    for (const n of order) {
      const sides = edges.map((e, a) => [e[cells[n + a]], e[cells[n + a] + 1]])
      const hex = palette[cells[n + 3]]
      const rgb = [1, 3, 5].map((k) => parseInt(hex.slice(k, k + 2), 16))
      for (const axis of [0, 1, 2]) {
        if (!(cells[n + 4] >> (2 * axis + near[axis]) & 1)) continue
        const [b, c] = others(axis)
        trace([[0, 0], [0, 1], [1, 1], [1, 0]].map(([u, v]) =>
          corner(sides, {[axis]: near[axis], [b]: u, [c]: v})))
        pen.closePath()
        const lit = (by) => `rgb(${rgb.map((part) => Math.round(part * light[axis] * by))})`
        pen.fillStyle = lit(1)
        pen.strokeStyle = lit(order.length > 5000 ? 1 : 0.8)
        pen.fill()
        pen.stroke()
      }
    }
    wire(whole, FRAME, true)
    if (box) wire(box, INK, true)
    if (tilt >= 0) markSites()

    // x and y are named along the near edges of the floor, and depth down the leftmost corner.
    pen.font = FONT
    pen.textAlign = "center"
    pen.textBaseline = "middle"
    const low = +(tilt >= 0), left = [+(right[0] < 0), +(right[1] < 0)]
    const rails = [[0, near[1], low], [near[0], 0, low], [...left, 0]]
    rails.forEach((picks, axis) => {
      const [from, to] = [0, 1].map((end) => at(corner(whole, {...picks, [axis]: end})))
      const length = Math.hypot(to[0] - from[0], to[1] - from[1])
      if (length < 40) return
      let turn = Math.atan2(to[1] - from[1], to[0] - from[0])
      if (axis == 2) turn = -Math.PI / 2
      else if (Math.abs(turn) > Math.PI / 2) turn += Math.PI
      const write = (words, share, colour) => {
        pen.save()
        pen.translate(...from.map((value, k) => value + share * (to[k] - value)))
        pen.rotate(turn)
        pen.fillStyle = colour
        pen.fillText(words, 0, (axis == 2 || tilt < 0 ? -1 : 1) * (colour == INK ? 23 : 10))
        pen.restore()
      }
      write(labels[axis], 0.5, INK)
      ends[axis].forEach((words, end) => {
        const inset = (pen.measureText(words).width / 2 + (axis == 2 ? 2 : 8)) / length
        write(words, end ? 1 - inset : inset, MUTED)
      })
    })
    pen.textAlign = "left"
    pen.fillStyle = INK
    pen.font = `bold ${FONT}`
    pen.fillText(caption, 4, 10)
    canvas.setAttribute("aria-label", `${caption}. Drag, or use the arrow keys, to turn the view.`)
  }

  function repaint() {
    if (!waiting) requestAnimationFrame(paint)
    waiting = true
  }

  function turn(sideways, downward) {
    azimuth += sideways
    tilt = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, tilt + downward))
    repaint()
  }

  function load() {
    const bytes = Uint8Array.from(atob(model.scene.cells ?? ""), (letter) => letter.charCodeAt(0))
    cells = new Uint32Array(bytes.buffer)
    repaint()
  }

  let held = null
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId)
    held = event
  })
  canvas.addEventListener("pointermove", (event) => {
    if (!held || !canvas.hasPointerCapture(event.pointerId)) return
    turn((event.clientX - held.clientX) / 100, (event.clientY - held.clientY) / 100)
    held = event
  })
  canvas.addEventListener("dblclick", () => turn(HOME.azimuth - azimuth, HOME.tilt - tilt))
  canvas.addEventListener("keydown", (event) => {
    const step = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1]}[event.key]
    if (!step) return
    event.preventDefault()
    turn(0.15 * step[0], 0.15 * step[1])
  })
  new ResizeObserver(repaint).observe(canvas)
  model.on("scene", load)
  load()
  return canvas
}
