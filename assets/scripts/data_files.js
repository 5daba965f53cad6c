// The files of data under the system's editor. A name that the text leaves undefined is offered one.

let awaitingData = false; // whether this page has sent a file, and should run the text once it has been read

/** A line for one name. `about` describes its data, and is empty if it has none yet. */
function dataRow([name, about]) {
  const button = make("button", about ? ["Replace…"] : [make("span", ["Give ", symbol(name), " a file…"])], {
    type: "button",
    className: about ? "quiet" : "",
    ariaLabel: about ? `Replace the file of ${name}` : `Give ${name} a file`,
    title: "A picture (black is 0, white is 1), an array, or a table of two columns.",
    onclick: () => {
      awaitingData = true;
      chooseFile(button, { target: name });
    },
  });
  button.dataset.limit = byId("data-files").dataset.limit;
  if (!about) return make("li", [button], { className: "wanted" });
  return make("li", [symbol(name), make("span", [about], { className: "note" }), button]);
}

Object.assign(PROPERTIES, {
  files: (list, rows) => list.replaceChildren(...rows.map(dataRow)),
  received() {
    if (awaitingData) systemText.form.requestSubmit();
    awaitingData = false;
  },
  draft() {}, // applied below, since the same patch may bring the running system's text
});

AFTER_PATCH.push((patch) => {
  if (patch["data-files"]?.draft) editSystem(patch["data-files"].draft);
});
