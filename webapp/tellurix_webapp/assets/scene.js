// Draws the pieces of a scene with vtk.js, which is fetched only when a scene is first shown.
// Labels are text over the canvas. Where they would overlap, those of the earlier part stay.
const PARTS = ["regions", "frame", "sites", "relief", "below", "above", "slice_x", "slice_y", "slice_z"]
const HOME = [0.42, -1, 0.5], TURN_DEG = 10, LETTER_PX = 6.5, LINE_PX = 13

function library(address) {
  return (window.vtkLoaded ??= new Promise((onload, onerror) => {
    document.head.append(Object.assign(document.createElement("script"), {src: address, onload, onerror}))
  }))
}

function unpacked(text, Kind) {
  const letters = atob(text), bytes = new Uint8Array(letters.length)
  for (let n = 0; n < bytes.length; n++) bytes[n] = letters.charCodeAt(n)
  return new Kind(bytes.buffer)
}

function actorOf({points, cells, kind, colour, colours, opacity = 1, size = 1, shading}) {
  const {Common, Filters, Rendering} = window.vtk
  const mapper = Rendering.Core.vtkMapper.newInstance(), actor = Rendering.Core.vtkActor.newInstance()
  let data = Common.DataModel.vtkPolyData.newInstance()
  data.getPoints().setData(unpacked(points, Float32Array), 3)
  data.getReferenceByName(kind).setData(unpacked(cells, Uint32Array))
  if (shading == "smooth") {
    const normals = Filters.Core.vtkPolyDataNormals.newInstance()
    normals.setInputData(data)
    data = normals.getOutputData()
  }
  if (colours) {
    const values = unpacked(colours, Uint8Array)
    data.getCellData().setScalars(Common.Core.vtkDataArray.newInstance({values, numberOfComponents: 3}))
  } else {
    actor.getProperty().setColor(...colour)
  }
  mapper.setInputData(data)
  actor.setMapper(mapper)
  actor.getProperty().set({opacity, pointSize: size, lineWidth: size})
  actor.getProperty().set(shading ? {ambient: 0.5, diffuse: 0.7} : {lighting: false})
  return actor
}

function handling() {
  const {Manipulators: all, Style} = window.vtk.Interaction
  const style = Style.vtkInteractorStyleManipulator.newInstance()
  const upright = {useWorldUpVec: true, worldUpVec: [0, 0, 1], useFocalPointAsCenterOfRotation: true}
  style.addMouseManipulator(all.vtkMouseCameraTrackballRotateManipulator.newInstance(upright))
  style.addMouseManipulator(all.vtkMouseCameraTrackballPanManipulator.newInstance({shift: true}))
  style.addMouseManipulator(all.vtkMouseCameraTrackballZoomManipulator.newInstance({button: 3, scrollEnabled: true}))
  style.addGestureManipulator(all.vtkGestureCameraManipulator.newInstance())
  return style
}

function start(model, box) {
  const view = window.vtk.Rendering.Misc.vtkGenericRenderWindow.newInstance({background: [1, 1, 1], listenWindowResize: false})
  view.setContainer(box)
  view.getInteractor().setInteractorStyle(handling())
  const renderer = view.getRenderer(), camera = renderer.getActiveCamera(), drawn = {}
  const every = (key) => PARTS.flatMap((part) => drawn[part]?.[key] ?? [])
  let frame = 0

  function placeLabels() {
    const {clientWidth: width, clientHeight: height} = box, taken = []
    for (const {span, text, kind, at: [x, y, z]} of every("labels")) {
      const [u, v] = renderer.worldToNormalizedDisplay(x, y, z * model.exaggeration, width / height)
      const own = [u * width, (1 - v) * height, (LETTER_PX * text.length) / 2 + 2]
      if (kind == "title") own[0] = Math.min(Math.max(own[0], own[2]), width - own[2])
      span.hidden = taken.some(([a, b, half]) => Math.abs(a - own[0]) < half + own[2] && Math.abs(b - own[1]) < LINE_PX)
      if (!span.hidden) taken.push(own)
      span.style.transform = `translate(${own[0]}px, ${own[1]}px) translate(-50%, -50%)`
    }
  }

  function paint() {
    frame ||= requestAnimationFrame(() => {
      frame = 0
      for (const actor of every("actors")) actor.setScale(1, 1, model.exaggeration)
      renderer.resetCameraClippingRange()
      renderer.updateLightsGeometryToFollowCamera()
      view.getRenderWindow().render()
      placeLabels()
    })
  }

  function goHome() {
    camera.set({parallelProjection: true, position: HOME, focalPoint: [0, 0, 0], viewUp: [0, 0, 1]})
    for (const actor of every("actors")) actor.setScale(1, 1, model.exaggeration)
    renderer.resetCamera()
    camera.zoom(Math.min(1.25, box.clientWidth / box.clientHeight))
    paint()
  }

  function build(part) {
    for (const actor of drawn[part]?.actors ?? []) renderer.removeActor(actor)
    for (const {span} of drawn[part]?.labels ?? []) span.remove()
    const actors = model[part].filter((piece) => piece.cells).map(actorOf)
    const labels = model[part].flatMap((piece) => piece.labels ?? []).map((label) => {
      const span = Object.assign(document.createElement("span"), {textContent: label.text, className: label.kind})
      return {...label, span: box.appendChild(span)}
    })
    actors.forEach(renderer.addActor)
    drawn[part] = {actors, labels}
    paint()
  }

  const tilt = (degrees) => Math.abs(Math.asin(camera.getViewPlaneNormal()[2]) * 180 / Math.PI + degrees) < 89 && camera.elevation(degrees)
  const keys = {
    ArrowLeft: () => camera.azimuth(TURN_DEG), ArrowRight: () => camera.azimuth(-TURN_DEG),
    ArrowUp: () => tilt(-TURN_DEG), ArrowDown: () => tilt(TURN_DEG),
    "+": () => camera.zoom(1.2), "-": () => camera.zoom(1 / 1.2), Home: goHome,
  }
  box.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey) return
    event.preventDefault()
    camera.setViewUp(0, 0, 1)
    keys[event.key]()
    paint()
  })
  box.addEventListener("dblclick", goHome)
  view.getInteractor().onRenderEvent(placeLabels)
  for (const part of PARTS) {
    build(part)
    model.on(part, () => build(part))
  }
  model.on("exaggeration", goHome)
  model.on("frame", goHome)
  let isFramed = false
  const sizes = new ResizeObserver(() => {
    if (!box.clientWidth) return
    if (!isFramed) goHome()
    isFramed = true
    view.resize()
    placeLabels()
  })
  sizes.observe(box)
  return () => {
    sizes.disconnect()
    cancelAnimationFrame(frame)
    frame = -1  // Nothing more is painted.
    // A browser has few contexts, and each return to the tab takes a new one.
    box.querySelector("canvas").getContext("webgl2")?.getExtension("WEBGL_lose_context")?.loseContext()
    view.delete()
  }
}

export function render({model}) {
  const box = Object.assign(document.createElement("div"), {className: "scene", tabIndex: 0, role: "img"})
  const name = () => (box.ariaLabel = model.caption)
  const fail = (words) => Object.assign(box, {role: "alert", textContent: words, className: ""})
  let stop, isGone = false
  box.style.height = model.styles["min-height"]
  model.on("caption", name)
  model.on("remove", () => {
    isGone = true
    stop?.()
  })
  name()
  if (document.createElement("canvas").getContext("webgl2")) {
    library(model.library).then(
      () => (stop = isGone ? null : start(model, box)),
      () => fail("The 3-D view could not be loaded. Reload the page."),
    )
  } else {
    fail("The 3-D view needs WebGL 2, which this browser has turned off. The slices work without it.")
  }
  return box
}
