// The body of a Bokeh CustomJSTicker, which gets the axis's range as `cb_data`.
// It returns three to six ticks for a log axis, whether that spans thirty decades or a small part of one.
const [low, high] = [Math.min(cb_data.start, cb_data.end), Math.max(cb_data.start, cb_data.end)];
const decades = Math.log10(high / low);
if (!(decades > 0 && decades < Infinity)) return [];
const multiples = (step, from, to) => {
  const first = Math.ceil(from / step - 1e-9);
  return Array.from({ length: Math.floor(to / step + 1e-9) - first + 1 }, (_, index) => (first + index) * step);
};
if (decades < 0.8) {
  // So short a range is nearly linear, and gets evenly spaced round numbers.
  const unit = 10 ** Math.floor(Math.log10((high - low) / 2));
  return multiples(unit * [1, 2, 5, 10].find((factor) => (high - low) / (factor * unit) <= 5), low, high);
}
// Otherwise the ticks are powers of ten, with 2 and 5, or 3, between them if the decades are few.
const mantissas = decades < 1.6 ? [1, 2, 5] : decades < 2.6 ? [1, 3] : [1];
return multiples(Math.ceil(decades / 5), Math.log10(low) - 1, Math.log10(high))
  .flatMap((exponent) => mantissas.map((mantissa) => mantissa * 10 ** exponent))
  .filter((tick) => tick >= low * 0.999 && tick <= high * 1.001);
