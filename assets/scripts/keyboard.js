// Keyboard access beyond what the browser gives: the arrow keys move between tabs, and the focus is never lost.

for (const list of all("[role=tablist]")) {
  list.addEventListener("keydown", (event) => {
    const tabs = all("[role=tab]", list);
    const at = tabs.indexOf(event.target);
    const next = { ArrowLeft: at - 1, ArrowRight: (at + 1) % tabs.length, Home: 0, End: -1 }[event.key];
    if (next === undefined || event.altKey || event.metaKey) return; // Alt or Meta with an arrow is Back or Forward
    event.preventDefault();
    tabs.at(next).focus();
    tabs.at(next).click();
  });
}

const usable = (element) => element.isConnected && !element.disabled && element.checkVisibility();
let focusTrail = []; // the focused element and its ancestors, noted in case the element is removed

document.addEventListener("focusin", (event) => (focusTrail = event.composedPath().filter((node) => node instanceof Element)));
document.addEventListener("pointerdown", () => (focusTrail = []));

/** If the focused control was removed, hidden or disabled, focuses the nearest with the same action, or else a neighbour. */
function rescueFocus() {
  const [lost, ...around] = focusTrail;
  if (!lost || usingPointer || usable(lost) || ![lost, document.body].includes(document.activeElement)) return;
  for (const box of around.filter(usable)) {
    const near = all("button, summary, select, input, a[href]", box).filter((one) => one.tabIndex >= 0 && usable(one));
    const alike = near.filter(({ dataset }) => dataset.do && dataset.do === lost.dataset.do);
    const heir = alike.find(({ value }) => value === lost.value) ?? alike.at(-1) ?? near[0];
    if (heir) return heir.focus({ preventScroll: true });
  }
}

AFTER_PATCH.push(rescueFocus);
for (const type of ["click", "keydown"]) document.addEventListener(type, () => setTimeout(rescueFocus));
