// Connects the page's controls to the server.
// An edit is sent as an action (see `act` in page.js). A control shows the server's value, except while the server has
// yet to answer the user's last edit of it. A control's data-scope names its action, and its data-name its setting.

const serverValues = new Map(); // control → the value that the server last gave it
const editedAt = new Map(); // control → the number of the last action that it sent
const LOG_STEPS = 200; // positions along a logarithmic slider
const onPhone = () => matchMedia("(max-width: 980px)").matches; // as in the stylesheet

const ON_VALUE = {}; // a control's id → a function to call with each new value from the server

/** Stores the server's value for a control, and shows it unless an edit by the user is still unanswered. */
function rememberValue(control, value) {
  ON_VALUE[control.id]?.(value);
  serverValues.set(control, value);
  if (!editedAt.has(control)) showValue(control);
}

/** Shows the server's value in each control whose last action is among the first `heard`. This undoes a refused edit. */
function settleControls(heard) {
  for (const [control, action] of editedAt) {
    if (action <= heard && !control.matches(":active")) {
      editedAt.delete(control);
      showValue(control);
    }
  }
}

/** The logarithm of a logarithmic slider's lowest value, and how much each position adds to that. */
const logScale = ({ dataset }) => [Math.log(dataset.low), Math.log(dataset.high / dataset.low) / LOG_STEPS];

function numberText(value, digits) {
  if (Number.isInteger(value)) return String(value);
  const rounded = Number(value.toPrecision(digits));
  return Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded);
}

/** Puts the server's value into a control's inputs, except a text box that the user is typing in. */
function showValue(control) {
  const value = serverValues.get(control);
  if (value === undefined) return;
  for (const input of control.matches("input") ? [control] : all("input, select, textarea", control)) {
    if (input.type === "textarea") {
      showSystem(value);
    } else if (input.type === "checkbox") {
      input.checked = value;
    } else if (input.type === "range" && "log" in control.dataset) {
      const [origin, step] = logScale(control);
      input.value = value > 0 ? (Math.log(value) - origin) / step : 0;
      input.ariaValueText = numberText(value, 3);
    } else if (!("typing" in input.dataset)) {
      input.value = typeof value === "number" ? numberText(value, control.matches(".slider") ? 4 : 12) : value;
    }
  }
}

/** The value to send to the server for one of a control's inputs. */
function valueOf(input, control) {
  if (input.type === "checkbox") return input.checked;
  if (input.type === "textarea") return input.value;
  // A phone's keypad may offer only a decimal comma. 1,000 could mean either, so it is left for the server to refuse.
  const decimalComma = /^\s*-?(0,\d+|\d+,(\d{1,2}|\d{4,}))\s*$/.test(input.value);
  if (input.type !== "range" || !("log" in control.dataset)) return decimalComma ? input.value.replace(",", ".") : input.value;
  const [origin, step] = logScale(control);
  return Number(Math.exp(origin + step * input.value).toPrecision(3));
}

function sendControl(input, control) {
  const value = valueOf(input, control);
  delete input.dataset.typing;
  if (input.type === "range") control.querySelector("[type=text]").value = value;
  const action = { do: control.dataset.scope, values: { [control.dataset.name]: value } };
  editedAt.set(control, act(action, input.type === "range" ? control : null));
}

/** Handles "input" and "change" events. An input inside a form waits until the form is submitted. */
function onEdit({ target: input, type }) {
  const control = input.closest("[data-scope]");
  const finished = (type === "input") === (input.type === "range"); // a slider acts on "input", the rest on "change"
  if (input.id === "timeline") {
    if (finished) editedAt.set(input, act({ do: "scrub", value: input.value }, input));
  } else if (input.dataset.do) {
    if (finished) act({ do: input.dataset.do, value: input.value });
  } else if (control && finished && !input.form) {
    sendControl(input, control);
  } else if (input.type === "text" && !input.form) {
    input.dataset.typing = "";
  }
}

// After a choice made with the mouse, S and R should step and reset, not jump through the menu, so it loses the focus.
let usingPointer = false;
document.addEventListener("pointerdown", () => (usingPointer = true));
document.addEventListener("keydown", () => (usingPointer = false));
document.addEventListener("change", ({ target }) => usingPointer && target.matches("select") && target.blur());

document.addEventListener("input", onEdit);
document.addEventListener("change", onEdit);
document.addEventListener("focusout", ({ target }) => delete target.dataset?.typing);

document.addEventListener("submit", (event) => {
  event.preventDefault();
  const entries = all("[data-scope]", event.target).map((control) => [
    control.dataset.name,
    valueOf(control.querySelector("input, select, textarea"), control),
  ]);
  act({ do: event.target.dataset.do, values: Object.fromEntries(entries) });
});

document.addEventListener("click", (event) => {
  const button = event.target.closest("button, a.setup, summary, [type=checkbox]");
  for (const menu of all(".menu[open]")) {
    if (!menu.contains(event.target) || button?.matches("button")) menu.open = false;
  }
  if (button?.id === "fold-failure") {
    byId("failure").classList.add("folded");
  } else if (button?.dataset.do) {
    act({ do: button.dataset.do, ...(button.value && { value: button.value }) });
  }
  if (event.detail > 0) button?.blur(); // after a mouse click, Space should pause the run, not press this again
});

const SHORTCUTS = { " ": () => act({ do: "toggle" }), s: () => act({ do: "step" }), r: () => act({ do: "reset" }) };

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") all(".menu[open]").forEach((menu) => (menu.open = false));
  const shortcut = SHORTCUTS[event.key?.toLowerCase()];
  const busy = event.key === " " ? "[type=text], [type=checkbox], select, button, summary, a" : "[type=text], select";
  const modified = event.ctrlKey || event.metaKey || event.altKey;
  if (shortcut && !modified && !event.target.matches(`${busy}, textarea`) && !byId("run-view").hidden) {
    if (event.key !== "Escape") event.preventDefault();
    shortcut();
  }
});
