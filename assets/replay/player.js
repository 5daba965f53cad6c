// Unpacks the snapshots that rdviz/files/replay.py wrote, and shows the one that the slider names.

const SECONDS = 15; // for the whole run
const ROWS = 256; // of a line's picture over x and t
const BAR = 76;
const element = (id) => document.getElementById(id);
const run = JSON.parse(element("run").textContent);
const { frames, names, size, axes: [across, up] } = run;
const [slider, end] = [element("time"), frames.at(-1).t];
const bytesOf = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
const matrices = run.matrices.map((base64) => new Float32Array(bytesOf(base64).buffer));
const time = { low: 0, high: end || 1, label: "time t" };
let levels = null;
let playingSince = null;

async function unpack() {
  const stream = new Blob([bytesOf(run.codes)]).stream().pipeThrough(new DecompressionStream("deflate"));
  const codes = new (run.depth === 1 ? Uint8Array : Uint16Array)(await new Response(stream).arrayBuffer());
  for (let i = 0; i < codes.length; i++) if (i % size) codes[i] += codes[i - 1];
  return codes;
}

function valuesOf(frame, field) {
  const [low, high] = frames[frame].ranges[field];
  const [start, unit] = [(frame * names.length + field) * size, (high - low) / (256 ** run.depth - 1)];
  const values = new Float64Array(levels.subarray(start, start + size)).map((level) => low + unit * level);
  for (const gap of run.blanks[frames[frame].blank].gaps ?? []) values[gap] = NaN;
  return values;
}

/** Applies a matrix with `count` rows along each row of `values`, and transposes the result. */
function interpolated(values, matrix, count) {
  const length = matrix.length / count;
  const rows = values.length / length;
  const result = new Float64Array(count * rows);
  for (let i = 0; i < count; i++) {
    for (let row = 0; row < rows; row++) {
      let sum = 0;
      for (let k = 0; k < length; k++) sum += matrix[i * length + k] * values[row * length + k];
      result[i * rows + row] = sum;
    }
  }
  return result;
}

/** A rectangle's field at the points that are drawn. */
function pictureOf(frame, field) {
  const values = valuesOf(frame, field);
  const [alongX, alongY] = run.smoothing[field].map((index) => matrices[index]);
  return alongX ? interpolated(interpolated(values, alongX, across.count), alongY, up.count) : values;
}

function nearest(t) {
  const after = Math.max(frames.findIndex((frame) => frame.t >= Math.min(t, end)), 0);
  return after && t - frames[after - 1].t < frames[after].t - t ? after - 1 : after;
}

function drawField(index) {
  const [{ t, scales, blank }, x] = [frames[index], { ...across, label: run.letters[0] }];
  const [low, high, palette] = scales[run.shown];
  if (up) {
    const values = pictureOf(index, run.shown);
    const rows = Array.from({ length: up.count }, (_, j) => values.subarray(j * across.count, (j + 1) * across.count));
    const aspect = Math.min(Math.max((across.high - across.low) / (up.high - up.low), 1 / 12), 12);
    const plot = new Axes(element("field"), x, { ...up, label: run.letters[1] }, { aspect, right: BAR });
    return plot.picture(rows, low, high, run.palettes[palette], 1, run.blanks[blank].loops);
  }
  const count = Math.max(Math.round((t / time.high) * ROWS), 1);
  const rows = Array.from({ length: count }, (_, j) => valuesOf(Math.min(nearest(((j + 0.5) * end) / ROWS), index), run.shown));
  new Axes(element("field"), x, time, { right: BAR }).picture(rows, low, high, run.palettes[palette], count / ROWS);
  const heights = { ...extremes(scales.map((scale) => scale.slice(0, 2)), 0.06), label: "value" };
  const plot = new Axes(element("profile"), x, heights, { right: BAR });
  const points = Array.from({ length: size }, (_, i) => x.low + ((i + 0.5) / size) * (x.high - x.low));
  names.forEach((_, field) => plot.curve({ x: points, y: valuesOf(index, field), colour: run.series[field] }));
}

// The first step of a sharp initial field can shed most of its energy, so it does not set the range.
const historyRange = extremes(run.history.layers.flatMap(({ y, low }) => [y.slice(y.length > 2), low ?? []]), 0.06);

function drawHistory(t) {
  const plot = new Axes(element("history"), time, { ...historyRange, label: run.history.label });
  const upright = (at, ...look) => plot.rule(plot.x(at), plot.top, plot.x(at), plot.top + plot.height, ...look);
  run.history.layers.forEach((layer) => plot.curve(layer));
  run.history.marks.forEach((at) => upright(at, "muted", [4, 4]));
  upright(t, "ink");
}

const residualRange = extremes(frames.map(({ residual }) => residual.y), 0.04); // in powers of ten
const mostIterations = Math.max(...frames.map(({ residual }) => residual.x.at(-1) ?? 0), 5);

function draw() {
  const index = slider.valueAsNumber;
  const frame = frames[index];
  element("now").value = slider.ariaValueText = `t = ${numberText(frame.t, 4)}`;
  const [least, most] = frame.ranges[run.shown].map((value) => numberText(value, 4));
  element("range").textContent = `${names[run.shown]} from ${least} to ${most}`;
  [...element("names").children].forEach((button, field) => (button.ariaPressed = field === run.shown));
  drawField(index);
  drawHistory(frame.t);
  const iterations = { low: 0, high: mostIterations, label: "iteration" };
  const plot = new Axes(element("residual"), iterations, { ...residualRange, log: true, label: "max |F| / hₜ" });
  plot.curve({ ...frame.residual, colour: "accent" });
}

function play(on) {
  if (on && slider.value === slider.max) slider.value = 0;
  const share = frames[slider.valueAsNumber].t / time.high;
  const since = (playingSince = on ? performance.now() - 1000 * SECONDS * share : null);
  element("play").textContent = on ? "Pause" : "Play";
  const advance = () => {
    if (playingSince !== since) return;
    const index = nearest((end * (performance.now() - since)) / (1000 * SECONDS));
    if (index !== slider.valueAsNumber) slider.value = index;
    draw();
    if (slider.value === slider.max) play(false);
    else requestAnimationFrame(advance);
  };
  if (on) advance();
}

unpack().then((codes) => {
  levels = codes;
  for (const [field, name] of names.length > 1 ? names.entries() : []) {
    const [button, swatch] = [document.createElement("button"), document.createElement("i")];
    swatch.style.background = run.series[field];
    button.append(swatch, name);
    button.title = `Show the field ${name}.`;
    button.onclick = () => draw((run.shown = field));
    element("names").append(button);
  }
  element("play").onclick = () => play(playingSince === null);
  slider.oninput = () => draw(play(false));
  addEventListener("keydown", (event) => {
    if (event.key !== " " || event.target.matches("button")) return;
    event.preventDefault();
    play(playingSince === null);
  });
  addEventListener("resize", draw);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
  draw();
});
