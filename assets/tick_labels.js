// The body of a Bokeh CustomJSTickFormatter, which labels `tick`, one of `ticks`. `log` is true on a log axis.
// The labels are plain numbers if every tick is short that way, and otherwise have powers of ten, as in 5·10⁻⁴.
const size = Math.max(...ticks.map(Math.abs));
const value = !log && Math.abs(tick) < 1e-12 * size ? 0 : Number(tick.toPrecision(log ? 6 : 14));
const short = log ? ticks.every((other) => other > 0.00099 && other < 10001) : size > 0.00099 && size < 1e6;
if (short || !value) return String(value).replace("-", "−");
const [mantissa, exponent] = value.toExponential().split("e");
const raised = [...exponent.replace("+", "")].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("");
return `${mantissa}·10${raised}`.replace(/^(-?)1·/, "$1").replace("-", "−");
