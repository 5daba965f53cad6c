// The dialogs that cover the page: the gallery and the help.
// A button opens the one that its data-opens names, and a button with data-closes closes its own.

for (const button of all("[data-opens]")) button.addEventListener("click", () => byId(button.dataset.opens).showModal());

for (const sheet of all(".sheet")) {
  // The sheet's contents fill it, so a click on the sheet itself is one on its backdrop.
  sheet.addEventListener("click", ({ target }) => (target === sheet || target.closest("[data-closes]")) && sheet.close());
  sheet.addEventListener("keydown", (event) => event.stopPropagation()); // R must not reset the run behind it
  // The focus returns to the opening button, where a mouse user's Space would open the sheet again and not pause.
  sheet.addEventListener("close", () => usingPointer && document.activeElement.blur());
}
