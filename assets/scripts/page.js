// The conversation with the server: actions go up, frames come down, and each frame is acknowledged.

let channel = null;
let outbox = []; // of { action, key }
let issued = 0;
let heard = 0;
let waiting = []; // of [action number, resolve]

function unsent(key) {
  const last = outbox.at(-1);
  return last?.key === key ? last.action : null;
}

/**
 * Queues an action and returns its number. One with a `key` comes from a drag: it waits until the server has caught
 * up, and meanwhile the next with that key replaces it.
 */
function act(action, key = null, { append = false } = {}) {
  dismissOldErrors();
  if (key !== null && !append && unsent(key)) outbox.pop();
  else issued += 1;
  outbox.push({ action, key });
  if (key === null || heard === issued - outbox.length) send(false);
  return issued;
}

function send(drawn) {
  if (channel === null) return;
  channel.send_msg(JSON.stringify({ drawn, actions: outbox.map(({ action }) => action) }));
  outbox = [];
}

const answered = (number) => new Promise((resolve) => waiting.push([number, resolve]));

function onFrame([text, bytes]) {
  const frame = JSON.parse(text);
  // A hidden tab gets no animation frames, so it stops acknowledging and the server stops working for it.
  requestAnimationFrame(() => send(true));
  heard = frame.heard;
  applyPatch(frame.patch ?? {});
  settleControls(heard);
  for (const [kind, notice] of frame.notices ?? []) notify(kind, notice);
  if (frame.download) receivePiece(frame.download, bytes);
  waiting = waiting.filter(([number, resolve]) => number > heard || void resolve());
}

const PATIENCE = 8000; // ms from loading until a websocket that has not opened is reported
let firstState = {};

/** Shows the page as the server built it, but claims no state for a run that it cannot hear yet. */
function begin({ state = {}, ...patch }) {
  firstState = state;
  applyPatch(patch);
  addEventListener("load", () => setTimeout(() => bokehDocument === null && showOffline("unopened"), PATIENCE));
}

function showOffline(cause) {
  for (const reason of all("#offline span")) reason.hidden = reason.id !== cause;
  byId("offline").hidden = false;
  PROPERTIES.text(byId("state"), "Offline");
}

window.rdviz = {
  connect(model, document) {
    [channel, bokehDocument] = [model, document];
    model.on("msg:custom", onFrame);
    document.on_event("connection_lost", () => {
      channel = null;
      showOffline("lost");
    });
    byId("offline").hidden = true;
    applyPatch({ state: firstState });
    send(true);
    setTimeout(fetchMathJax, 400);
  },
};

// Lessons are written in plain text, so their symbols get subscripts here.
for (const element of all(".lessons :not(code)")) {
  for (const node of [...element.childNodes]) if (node instanceof Text) node.replaceWith(make("span", typeset(node.data)));
}
byId("add-entry").open = !onPhone();
byId("reload").addEventListener("click", () => location.reload());
byId("untuck").addEventListener("click", ({ target }) => {
  target.ariaExpanded = byId("page").classList.toggle("untucked");
});
