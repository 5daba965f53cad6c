// Plain numbers if every tick is short that way, and powers of ten if not.
if (ticks.every((other) => other > 0.00099 && other < 10001)) return String(Number(tick.toPrecision(6)));
const [mantissa, exponent] = Number(tick.toPrecision(6)).toExponential().split("e");
const raised = [...exponent.replace("+", "")].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("");
return `${mantissa === "1" ? "" : `${mantissa}·`}10${raised}`;
