// What a typed system brings to the page: its editor, its parameters' sliders and its fields' buttons.

const systemText = document.querySelector("#run-system textarea");
const SLIDER_STEPS = 100; // a parameter's slider has at least this many positions
let runningText = ""; // the text of the system that the server is running

/** A user's name as a symbol, with what follows an underscore as its subscript. */
function symbol(name) {
  const [base, ...rest] = name.split("_");
  return make("var", rest.length ? [base, make("sub", [rest.join("_")])] : [base]);
}

function numberLines() {
  const count = systemText.value.split("\n").length;
  const numbers = byId("line-numbers");
  systemText.rows = Math.max(count + 1, 5); // the spare row leaves room for a scroll bar
  if (numbers.children.length !== count) numbers.replaceChildren(...Array.from({ length: count }, (_, i) => make("div", [i + 1])));
}

function markLines(numbers) {
  for (const line of byId("line-numbers").children) line.classList.toggle("wrong", numbers.includes(Number(line.textContent)));
}

/** Stores edits that have not been run under the text they began from, so they survive a reload or another equation. */
function keepDraft(text) {
  const edited = text.trim() !== runningText.trim();
  const key = `draft of ${runningText}`;
  remembered((storage) => (edited ? storage.setItem(key, text) : storage.removeItem(key)));
  byId("draft").hidden = !edited;
}

function editSystem(text) {
  if (systemText.value !== text) systemText.value = text;
  keepDraft(text);
  numberLines();
}

/** Puts the running system's text into the editor, or the user's stored draft of it if there is one. */
function showSystem(text) {
  if (text.trim() === systemText.value.trim()) keepDraft(runningText); // the draft has been run
  runningText = text;
  editSystem(remembered((storage) => storage.getItem(`draft of ${text}`)) ?? text);
}

function parameterSlider([name, low, high, , meaning]) {
  const step = Number(`1e${Math.floor(Math.log10((high - low) / SLIDER_STEPS))}`);
  const round = (value) => Number((Math.round(value / step) * step).toPrecision(14));
  const id = `parameter-${name}`;
  const parts = [
    make("label", [symbol(name)], { htmlFor: `${id}-typed` }),
    make("input", [], { type: "range", min: round(low), max: round(high), step, ariaLabel: name, ariaDescription: meaning }),
    make("input", [], { type: "text", id: `${id}-typed`, autocomplete: "off", ariaLabel: `${name} value` }),
  ];
  const title = meaning || `The parameter ${name}; it acts on the running simulation.`;
  const control = make("div", parts, { id, className: "control slider", title });
  Object.assign(control.dataset, { scope: "parameter", name });
  return control;
}

Object.assign(PROPERTIES, {
  /** The sliders are rebuilt only if their names, ranges or meanings change, so that a drag is not interrupted. */
  sliders(box, parameters) {
    const layout = JSON.stringify(parameters.map(([name, low, high, , meaning]) => [name, low, high, meaning]));
    if (box.dataset.layout !== layout) {
      for (const old of box.children) serverValues.delete(old);
      box.replaceChildren(...parameters.map(parameterSlider));
      box.dataset.layout = layout;
    }
    parameters.forEach(([, , , value], index) => rememberValue(box.children[index], value));
  },
  regimes(control, [titles, present]) {
    const own = Object.assign(new Option("Your values", ""), { disabled: true, hidden: true });
    control.querySelector("select").replaceChildren(...titles.map((title) => new Option(title)), own);
    rememberValue(control, present);
  },
  menu(control, [names, chosen]) {
    const select = control.querySelector("select");
    if (String(all("option", select).map((option) => option.value)) !== String(names)) {
      select.replaceChildren(...names.map((name) => new Option(name)));
    }
    rememberValue(control, chosen);
  },
  pressed: (box, chosen) => [...box.children].forEach((button, index) => (button.ariaPressed = index === chosen)),
  fields(box, [names, shown, colours]) {
    const button = (name, index) =>
      make("button", [...(colours[index] ? [swatch(colours[index])] : []), symbol(name)], {
        title: `Show and paint ${name}.`,
        ariaLabel: `Show ${name}`,
        ariaPressed: index === shown,
        onclick: () => act({ do: "display", values: { field: name } }),
      });
    const focused = box.contains(document.activeElement);
    box.replaceChildren(...(names.length > 1 ? names.map(button) : names.map(symbol)));
    if (focused) box.children[shown].focus();
  },
});

systemText.addEventListener("input", () => editSystem(systemText.value));
byId("discard-draft").addEventListener("click", () => {
  editSystem(runningText);
  systemText.form.classList.add("discarded"); // hides its mistake, which the server would not send a second time
  systemText.focus();
});
systemText.form.addEventListener("submit", () => systemText.form.classList.remove("discarded"));
systemText.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) systemText.form.requestSubmit();
});

byId("save-system").addEventListener("click", () => offer("system.txt", [systemText.value]));
