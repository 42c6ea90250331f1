// Shows the server's HTML, and tells the server of each click on an element with data-act.
// A form with data-act sends its fields instead, as in an address.
export function render({model}) {
  const box = document.createElement("div")
  const show = () => {
    const focused = box.getRootNode().activeElement?.dataset
    box.innerHTML = model.content
    const first = box.querySelector("[autofocus]")
    if (first) return first.focus()
    if (!focused?.act) return
    const same = ({dataset}) => dataset.act === focused.act && dataset.value === focused.value
    Array.from(box.querySelectorAll("[data-act]")).find(same)?.focus({preventScroll: true})
  }
  box.addEventListener("click", (event) => {
    const target = event.target.closest("[data-act]:not(form)")
    // The second click of a double click would land on whatever the first one put in its place.
    if (!target || (event.detail > 1 && !target.matches("input, [data-repeats]"))) return
    model.send_msg({act: target.dataset.act, value: target.dataset.value ?? ""})
  })
  box.addEventListener("submit", (event) => {
    if (!event.target.dataset.act) return
    event.preventDefault()
    const fields = new URLSearchParams(new FormData(event.target, event.submitter))
    model.send_msg({act: event.target.dataset.act, value: String(fields)})
  })
  model.on("content", show)
  show()
  return box
}
