// Applies the server's patches to the page's elements, and shows notices.
// A patch is { elementId: { property: value } }, and `PROPERTIES` has a function for each property. Other scripts add to
// it. Text from the server only ever becomes text nodes, never markup.

const byId = (id) => document.getElementById(id);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];

/** Creates an element with these children and properties. */
function make(tag, children = [], properties = {}) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// A short "name = number", a size such as 64 × 64, or a number such as 2e-8, which a browser would break after its hyphen.
const UNBROKEN = /((?<!\S)\S{1,8} = [-−]?\d[\d.]*(?:e[-+]\d+)?|\d+ × \d+|\d[\d.]*e-\d+)/;

/** Nodes for a text in which no line ends within a value, and symbols such as h_t have real subscripts. */
function typeset(text) {
  return text
    .split(UNBROKEN)
    .map(withSubscripts)
    .flatMap((nodes, index) => (index % 2 ? [make("span", nodes, { className: "unbroken" })] : nodes));
}

function withSubscripts(text) {
  return text
    .split(/(\b[huN]_t\b|τ_[UP]|\b[sN]_(?:min|max)\b)/)
    .flatMap((part, index) => (index % 2 ? [part[0], make("sub", [part.slice(2)])] : [part]));
}

function swatch(colour) {
  const element = make("i", [], { className: "swatch" });
  element.style.background = colour;
  return element;
}

function tableRow({ colour, cells, buttons }) {
  const actions = buttons.map(([text, action, value]) => {
    const button = make("button", [text], { className: "quiet", value });
    button.dataset.do = action;
    return button;
  });
  return make("tr", [[swatch(colour)], ...cells.map(typeset), actions].map((nodes) => make("td", nodes)));
}

function table({ title, columns, rows }) {
  const line = (tag, cells) => make("tr", cells.map((cell) => make(tag, typeset(cell))));
  return make("table", [make("caption", typeset(title)), line("th", columns), ...rows.map((row) => line("td", row))]);
}

/** Switches to a tab. The attributes data-in and data-selected-in list the views in which an element is shown or selected. */
function showView(page, view) {
  page.dataset.view = view;
  const names = (list) => list.split(" ").includes(view);
  for (const part of all("[data-in]")) part.hidden = !names(part.dataset.in);
  for (const tab of all("[data-selected-in]")) {
    tab.ariaSelected = names(tab.dataset.selectedIn);
    tab.tabIndex = names(tab.dataset.selectedIn) ? 0 : -1; // the arrow keys reach the other tabs
  }
}

// The MathJax that Bokeh serves is larger than Bokeh itself, so it is fetched only after the plots are up.
let fetchMathJax;
const typesetter = new Promise((resolve) => (fetchMathJax = () => resolve(loadTypesetter())));

/** Typesets LaTeX into an element, once MathJax has loaded. */
async function showEquation(element, latex) {
  element.ariaLabel = latex;
  const formula = (await typesetter)(latex);
  formula.ariaHidden = true;
  // TeX can ask for links and styles, by which a lesson could run a script or reach another host.
  for (const link of all("a", formula)) link.replaceWith(...link.childNodes);
  for (const part of all("svg [style], svg [class], [id]:not([id^=MJX])", formula)) {
    for (const name of ["style", "id", "class"]) part.removeAttribute(name);
  }
  element.replaceChildren(formula);
}

/** Puts a message under the control at fault, or at the end of its form if that control is elsewhere. */
function showMistake(message, mistake) {
  const [id, text] = mistake ?? ["", ""];
  const form = message.closest("form");
  const control = form.contains(byId(id)) ? byId(id) : null;
  for (const input of all("input, textarea", form)) input.ariaInvalid = Boolean(control?.contains(input));
  if (control) control.after(message);
  else form.querySelector(".buttons, button").before(message);
  if (form.matches("#editor form")) markLines([...text.matchAll(/^Line (\d+)/gm)].map((match) => Number(match[1])));
  PROPERTIES.text(message, text);
}

const PROPERTIES = {
  text(element, text) {
    const nodes = typeset(text);
    const isSpacedOut = element.tagName === "BUTTON" && nodes.length > 1; // a button puts gaps between its children
    element.replaceChildren(...(isSpacedOut ? [make("span", nodes)] : nodes));
  },
  items: (element, texts) => element.replaceChildren(...texts.map((text) => make("li", typeset(text)))),
  key: (element, entries) =>
    element.replaceChildren(...entries.map(([colour, text]) => make("span", [swatch(colour), ...typeset(text)]))),
  choices(menu, pairs) {
    menu.replaceChildren(...pairs.map(([value, text]) => new Option(text, value)));
    queueMicrotask(() => menu.focus()); // once the patch has shown it; on a phone this scrolls to it
  },
  rows: (element, rows) => element.replaceChildren(...rows.map(tableRow)),
  tables: (element, tables) => element.replaceChildren(...tables.map(table)),
  hidden(element, hidden) {
    element.hidden = hidden;
    element.classList.remove("folded");
    if (hidden) all("form [data-scope]", element).forEach(showValue); // drops what was typed and never applied
  },
  tooltip: (element, text) => (element.title = text),
  spoken: (slider, text) => (slider.ariaValueText = text),
  aspect: (element, ratio) => element.style.setProperty("--aspect", ratio),
  max: (element, max) => (element.max = max),
  state: (element, state) => (element.dataset.state = state),
  value: (element, value) => (element.tagName === "PROGRESS" ? (element.value = value) : rememberValue(element, value)),
  disabled(element, disabled) {
    for (const input of [element, ...all("input, select", element)]) input.disabled = disabled;
  },
  unavailable(element, reasons) {
    for (const option of all("option", element)) {
      option.disabled = option.value in reasons;
      option.title = reasons[option.value] ?? "";
      option.textContent = option.dataset.title + (option.disabled ? " (does not apply)" : "");
    }
  },
  open: (details, open) => (details.open = open),
  probing: (stage, on) => stage.classList.toggle("probing", on),
  brush(button, [colour, what]) {
    button.style.background = colour;
    Object.assign(button, { ariaLabel: `Paint ${what}`, title: `Drag on the field to paint ${what}.` });
  },
  mistake: showMistake,
  latex: showEquation,
  view: showView,
  dark: (page, on) => page.classList.toggle("dark", on),
  projector: (page, on) => page.classList.toggle("projector", on),
  unzoom: () => ["field", "residual", "energy", "cost", "step"].forEach((slot) => plotView(slot)?.reset()),
};

const AFTER_PATCH = []; // functions to call with each patch, once it has been applied

function applyPatch(patch) {
  for (const [id, properties] of Object.entries(patch)) {
    for (const [name, value] of Object.entries(properties)) PROPERTIES[name](byId(id), value);
  }
  for (const follow of AFTER_PATCH) follow(patch);
}

let currentQuery = location.search.slice(1); // describes the present settings; the address bar may lag behind it

/** Removes errors that have been up long enough to read. This is called when the user goes on to another action. */
function dismissOldErrors() {
  for (const notice of all("#notices .error")) if (performance.now() - notice.shownAt > 4000) notice.remove();
}

/** Shows a notice for a while. `kind` is "info", "caution", "error", or "pending" for one that a download ends. */
function notify(kind, text) {
  const notices = byId("notices");
  const close = make("button", ["×"], { className: "quiet", ariaLabel: "Dismiss", onclick: () => notice.remove() });
  const notice = make("div", [make("p", typeset(text)), close], { className: `banner ${kind}` });
  for (const old of [...notices.children]) if (old.textContent === notice.textContent) old.remove();
  notice.shownAt = performance.now();
  notices.append(notice);
  while (notices.children.length > 3) notices.firstChild.remove();
  setTimeout(() => notice.remove(), ["error", "caution"].includes(kind) ? 20000 : 7000);
}
