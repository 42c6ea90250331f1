// Bokeh's number fields drop a comma as it is typed, so 0,5 would become 5. Here it is a decimal mark,
// and is refused where it could separate thousands, as in webapp/number_fields.py.
{
  const field = Bokeh.Models.get("NumericInput").prototype.default_view.prototype
  const {_set_input_filter, change_input} = field

  field._set_input_filter = function (allows) {
    _set_input_filter.call(this, (typed) => allows(typed.replace(",", ".")))
    this.input_el.addEventListener("input", () => this.input_el.setCustomValidity(""))
  }

  field.change_input = function () {
    const input = this.input_el, typed = input.value
    const isAmbiguous = /^[-+]?[1-9]\d{0,2},\d{3}$/.test(typed)
    input.value = isAmbiguous ? "" : typed.replace(",", ".")
    change_input.call(this)
    if (!isAmbiguous) return
    input.setCustomValidity(`The comma makes ${typed} ambiguous. Type it with no thousands separator.`)
    setTimeout(() => input.reportValidity())
  }
}
