// Turns input into actions, and shows the server's values once it has caught up with the user.

const serverValues = new Map();
const editedAt = new Map(); // control → the number of the last action that it sent
const LOG_STEPS = 200;
const onPhone = () => matchMedia("(max-width: 980px)").matches; // as in the stylesheet

const ON_VALUE = {}; // id → what else a new value from the server does

function rememberValue(control, value) {
  ON_VALUE[control.id]?.(value);
  serverValues.set(control, value);
  if (!editedAt.has(control)) showValue(control);
}

/** Controls whose last change the server has heard now show its answer, which undoes a refused value. */
function settleControls(heard) {
  for (const [control, action] of editedAt) {
    if (action <= heard && !control.matches(":active")) {
      editedAt.delete(control);
      showValue(control);
    }
  }
}

const logScale = ({ dataset }) => [Math.log(dataset.low), Math.log(dataset.high / dataset.low) / LOG_STEPS];

function numberText(value, digits) {
  if (Number.isInteger(value)) return String(value);
  const rounded = Number(value.toPrecision(digits));
  return Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded);
}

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

function onEdit({ target: input, type }) {
  const control = input.closest("[data-scope]");
  const finished = (type === "input") === (input.type === "range"); // a slider acts as it moves, the rest when done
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

// After a choice made with the mouse, S and R should step and reset, not jump through the menu.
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
