// Lets the server move the browser to another page, or rewrite this page's address.
export function render({model}) {
  model.on("go_to", () => location.assign(model.go_to))
  model.on("shown", () => history.replaceState(null, "", model.shown))
  // A page brought back from the browser's cache has lost its connection.
  addEventListener("pageshow", (event) => event.persisted && location.reload())
}
