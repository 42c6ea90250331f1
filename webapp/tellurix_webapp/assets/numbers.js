// Bokeh's number fields drop a comma as it is typed, so 0,5 would become 5. Here it is a decimal mark.
// Where it could separate thousands, as in webapp/tellurix_webapp/forms/numbers.py, the field keeps its text and no
// button works until that is corrected.
{
  const field = Bokeh.Models.get("NumericInput").prototype.default_view.prototype
  const {_set_input_filter, change_input} = field
  const refused = new Set()
  const isAmbiguous = (input) => /^[-+]?[1-9]\d{0,2},\d{3}$/.test(input.value)

  const refuse = (input) => {
    refused.add(input)
    input.setCustomValidity(`The comma makes ${input.value} ambiguous. Type it with no thousands separator.`)
    setTimeout(() => input.reportValidity())
  }

  field._set_input_filter = function (allows) {
    _set_input_filter.call(this, (typed) => allows(typed.replace(",", ".")))
    const input = this.input_el
    input.addEventListener("input", () => input.setCustomValidity(""))
    // On leaving a field, Bokeh would put its last accepted value back.
    const keep = (event) => isAmbiguous(input) && event.stopImmediatePropagation()
    input.addEventListener("focusout", keep, {capture: true})
  }

  field.change_input = function () {
    if (isAmbiguous(this.input_el)) return refuse(this.input_el)
    this.input_el.value = this.input_el.value.replace(",", ".")
    change_input.call(this)
  }

  addEventListener("click", (event) => {
    const input = [...refused].find((each) => each.checkVisibility() && isAmbiguous(each))
    if (!input || !event.composedPath().some((part) => part.matches?.("button"))) return
    event.stopPropagation()
    refuse(input)
  }, {capture: true})
}
