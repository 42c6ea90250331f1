// The ticks of one edge of a map: where round latitudes or longitudes cross it. See plots/degrees.py.
const {start, end, cross_loc} = cb_data, {terms, frame} = fit.data
if (!terms.length || !Number.isFinite(start + end + cross_loc)) return []
const [east, north, reach] = frame[0], sum = (own, at) => own.reduceRight((total, term) => total * at + term, 0)
const [centre, cross] = is_latitude ? [north, (cross_loc - east) / reach] : [east, (cross_loc - north) / reach]
function degrees(place) {
  const along = (place - centre) / reach, [x, y] = is_latitude ? [cross, along] : [along, cross]
  return sum(terms[0].map((row) => sum(row, y)), x)
}

const low = Math.max(start, centre - reach), high = Math.min(end, centre + reach)
const first = degrees(low), last = degrees(high), least = (last - first) / 5
if (Math.abs(cross) > 1 || low >= high || !(least > 1e-6)) return []
const power = 10 ** Math.floor(Math.log10(least))
const step = power * [1, 2, 5, 10].find((times) => times * power >= least)
fit.labels = new Map()
for (let count = Math.ceil(first / step); count * step <= last; count++) {
  let [from, to] = [low, high]
  for (let pass = 0; pass < 24; pass++) {
    const middle = (from + to) / 2
    ;[from, to] = degrees(middle) < count * step ? [middle, to] : [from, middle]
  }
  const value = Number((((count * step + 540) % 360) - 180).toFixed(6))
  fit.labels.set(from, `${Math.abs(value)}°${(is_latitude ? "NS" : "EW")[Number(value < 0)]}`)
}
return [...fit.labels.keys()]
