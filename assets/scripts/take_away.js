// Saving a plot, and copying the run as a link or a script.

const LONG_LINK = 8000; // characters; the usual limit of nginx and Apache
const LONGEST_LINK = 38000; // our server takes 64 kB, and the websocket's request repeats half of an address
let takeAnswer = () => {}; // receives the server's answer to the latest `askServer`

/** Highlights the plot that is chosen in the file menu, and offers its kinds of file. */
function markPlotToSave() {
  const [slot] = byId("plot-choice").value.split(" ");
  const kinds = byId("plot-choice").selectedOptions[0].kinds ?? [];
  for (const button of all("[data-plot]")) button.hidden = !kinds.includes(button.dataset.plot);
  byId("captioned").disabled = !kinds.includes("pdf");
  for (const plot of all("[data-slot]")) plot.classList.toggle("to-save", plot.dataset.slot === slot);
}

Object.assign(PROPERTIES, {
  answer: (_button, answer) => takeAnswer(answer),
  plots(menu, plots) {
    const chosen = menu.value;
    const option = ([key, title, kinds]) => Object.assign(new Option(title, key, false, key === chosen), { kinds });
    menu.replaceChildren(...plots.map(option));
    if (!plots.length) menu.append(new Option("Nothing is plotted yet", ""));
    menu.disabled = !plots.length;
    markPlotToSave();
  },
});

byId("plot-choice").addEventListener("change", markPlotToSave);
byId("file-menu").addEventListener("toggle", ({ target }) => {
  const seen = (plot) => plot.offsetParent && getComputedStyle(plot).visibility === "visible";
  const slots = all("[data-slot], .figures").filter(seen).map((plot) => plot.dataset.slot ?? "figures");
  if (target.open) act({ do: "list_plots", slots });
});
for (const button of all("[data-plot]")) {
  button.addEventListener("click", () =>
    act({ do: "save_plot", plot: byId("plot-choice").value, kind: button.dataset.plot, captioned: byId("captioned").checked }),
  );
}

/** Copies a promised text, and resolves to whether that worked. Safari lets only a click write, so this cannot wait. */
async function copyWhenReady(promised) {
  try {
    const blob = promised.then((text) => new Blob([text], { type: "text/plain" }));
    blob.catch(() => {});
    await navigator.clipboard.write([new ClipboardItem({ "text/plain": blob })]);
    return true;
  } catch {
    // A classroom server is plain HTTP, where the clipboard API does not exist.
    const box = document.body.appendChild(make("textarea", [await promised]));
    box.select();
    const copied = document.execCommand("copy");
    box.remove();
    return copied;
  }
}

/** Copies the text that `finish` makes from the server's answer, or downloads it as `name` if copying is barred. */
async function copyAnswer(answering, name, finish = ({ text }) => text) {
  const text = answering.then(finish);
  try {
    const copied = await copyWhenReady(text);
    const { told, warning } = await answering;
    if (!copied) offer(name, [await text]);
    notify("info", copied ? told : `The browser would not copy it, so it is in the download ${name}.`);
    if (warning) notify("caution", warning);
  } catch (error) {
    if (error) notify("error", error.message);
  }
}

/** Sends an action and resolves to its answer. A refusal rejects with no error, since the server shows its own notice. */
const askServer = (action) =>
  new Promise((resolve, reject) => {
    takeAnswer = resolve;
    answered(act(action)).then(() => reject());
  });

/** The full link for the query in `answer`. Throws if it is too long for the server, and adds a warning if it is long. */
function addressFor(answer) {
  const address = `${location.origin}${location.pathname}?${answer.text}`;
  if (address.length > LONGEST_LINK) {
    const cause = answer.text.includes("&changes=") ? "This run's changes make" : "This system's text makes";
    throw new Error(`${cause} too long a link for the server. Save the run instead.`);
  }
  if (address.length > LONG_LINK) {
    const size = address.length.toLocaleString("en");
    answer.warning += ` At ${size} characters, a proxy or a mail program may refuse it. A saved run has no such limit.`;
  }
  return address;
}

byId("copy-link").addEventListener("click", () => {
  const warning = "With no connection to the server, it has the last settings but not their changes in mid-run.";
  const offline = { text: currentQuery, told: "Link copied.", warning };
  copyAnswer(channel ? askServer({ do: "copy_link", query: currentQuery }) : Promise.resolve(offline), "link.txt", addressFor);
});
byId("copy-script").addEventListener("click", () => copyAnswer(askServer({ do: "copy_script" }), "run.py"));
