// Axes, curves and pictures on a canvas. Bokeh would add more to the file than most runs take.

const themed = (role) => getComputedStyle(document.documentElement).getPropertyValue(`--${role}`) || role;

function numberText(value, digits = 6) {
  const rounded = Number(value.toPrecision(digits));
  const plain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e6);
  return (plain ? String(rounded) : rounded.toExponential()).replaceAll("-", "−").replace("+", "");
}

function extremes(lists, margin = 0) {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) for (const v of list) if (v !== null) [low, high] = [Math.min(low, v), Math.max(high, v)];
  if (low > high) return { low: 0, high: 1 };
  const spare = high > low ? margin * (high - low) : Math.abs(high) / 2 || 1;
  return { low: low - spare, high: high + spare };
}

/** Round values along an axis. One that is `log` holds powers of ten. */
function ticks({ low, high, log }, pixels) {
  const rough = (high - low) / Math.max(pixels, 2);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(decade * [1, 2, 5, 10].find((digit) => digit * decade >= rough), log ? 1 : 0);
  const first = Math.ceil(low / step - 1e-9);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, i) => (first + i) * step).map((at) => [at, numberText(log ? 10 ** at : at, 9)]);
}

class Axes {
  /** `x` and `y` have low, high and label. With an `aspect`, the plot keeps that shape. */
  constructor(canvas, x, y, { aspect, right = 22 } = {}) {
    const [wide, tall] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [wide * devicePixelRatio, tall * devicePixelRatio];
    const pen = (this.pen = canvas.getContext("2d"));
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "13px system-ui, sans-serif";
    const room = [wide - 68 - right, tall - 52];
    this.width = aspect ? Math.min(room[0], room[1] * aspect) : room[0];
    this.height = aspect ? this.width / aspect : room[1];
    [this.left, this.top] = [68 + (room[0] - this.width) / 2, 10 + (room[1] - this.height) / 2];
    this.x = (value) => this.left + ((value - x.low) / (x.high - x.low)) * this.width;
    this.y = (value) => this.top + ((y.high - value) / (y.high - y.low)) * this.height;
    const bottom = this.top + this.height;
    for (const [at, text] of ticks(x, this.width / 70)) {
      this.rule(this.x(at), this.top, this.x(at), bottom + 4, "line");
      this.text(text, this.x(at), bottom + 14, "center");
    }
    for (const [at, text] of ticks(y, this.height / 36)) {
      this.rule(this.left - 4, this.y(at), this.left + this.width, this.y(at), "line");
      this.text(text, this.left - 7, this.y(at), "right");
    }
    this.text(x.label, this.left + this.width / 2, bottom + 33, "center");
    pen.save();
    pen.rotate(-Math.PI / 2);
    this.text(y.label, -this.top - this.height / 2, this.left - 59, "center");
    pen.restore();
  }

  text(text, x, y, textAlign) {
    Object.assign(this.pen, { textAlign, textBaseline: "middle", fillStyle: themed("muted") }).fillText(text, x, y);
  }

  rule(x0, y0, x1, y1, colour, dashes = []) {
    this.pen.setLineDash(dashes);
    Object.assign(this.pen, { strokeStyle: themed(colour), lineWidth: 1 }).stroke(new Path2D(`M${x0} ${y0}L${x1} ${y1}`));
    this.pen.setLineDash([]);
  }

  clipToFrame() {
    this.pen.clip(new Path2D(`M${this.left} ${this.top}h${this.width}v${this.height}h${-this.width}z`));
  }

  /** A line with gaps at null and NaN or, given `low`, the band between the two. */
  curve({ x, y, low, colour }) {
    const [pen, path] = [this.pen, new Path2D()];
    y.forEach((value, i) => Number.isFinite(value) && path[Number.isFinite(y[i - 1]) ? "lineTo" : "moveTo"](this.x(x[i]), this.y(value)));
    for (let i = (low?.length ?? 0) - 1; i >= 0; i--) path.lineTo(this.x(x[i]), this.y(low[i]));
    pen.save();
    this.clipToFrame();
    Object.assign(pen, { strokeStyle: themed(colour), fillStyle: colour, lineWidth: 2, lineJoin: "round", globalAlpha: low ? 0.2 : 1 });
    pen[low ? "fill" : "stroke"](path);
    pen.restore();
  }

  /** `rows` go upwards, and fill this `share` of the height. They are cut off at any `loops`, each a list of x and one of y. */
  picture(rows, low, high, palette, share = 1, loops = null) {
    const colours = palette.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)).concat(255));
    const paint = (values, left, width, height) => {
      const image = new ImageData(values[0].length, values.length);
      values.forEach((row, j) => {
        for (let i = 0, at = 4 * row.length * (values.length - 1 - j); i < row.length; i++, at += 4) {
          if (Number.isNaN(row[i])) continue;
          const level = Math.floor(((row[i] - low) / (high - low)) * colours.length);
          image.data.set(colours[Math.min(Math.max(level, 0), colours.length - 1)], at);
        }
      });
      const source = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
      source.getContext("2d").putImageData(image, 0, 0);
      this.pen.imageSmoothingEnabled = image.width > width;
      this.pen.drawImage(source, left, this.top + this.height - height, width, height);
    };
    const bar = this.left + this.width + 10;
    const outline = new Path2D();
    for (const [x, y] of loops ?? []) x.forEach((_, i) => outline[i ? "lineTo" : "moveTo"](this.x(x[i]), this.y(y[i])));
    this.pen.save();
    if (loops) this.pen.clip(outline, "evenodd");
    paint(rows, this.left, this.width, this.height * share);
    this.pen.restore();
    this.pen.save();
    this.clipToFrame();
    Object.assign(this.pen, { strokeStyle: themed("muted"), lineWidth: 1.2 }).stroke(outline);
    this.pen.restore();
    paint(colours.map((_, i) => [low + ((i + 0.5) / colours.length) * (high - low)]), bar, 10, this.height);
    for (const [at, text] of ticks({ low, high }, this.height / 60)) {
      this.text(text, bar + 14, this.top + ((high - at) / (high - low)) * this.height, "left");
    }
  }
}
