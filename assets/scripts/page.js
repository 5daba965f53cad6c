// The connection to the server.
// The browser sends actions, such as { do: "toggle" }. The server sends frames, each with new plot data and a patch for
// the page's elements. A frame may ask to be acknowledged, and the server then waits for that before it sends more.

const following = byId("page").matches(".following"); // whether this page mirrors a presenter's
let channel = null; // the Panel model that carries messages, or null while there is no connection
let outbox = []; // { action, key } for each action that has not been sent yet
let issued = 0; // the number of the latest action
let heard = 0; // the number of the latest action that the server has handled
let waiting = []; // [action number, resolve] for each promise from `answered`
let awaitingFrame = false; // whether the last frame that asked has been acknowledged
let lastWord = 0; // when that acknowledgement was sent

/** The last queued action if it has this key, and otherwise null. */
function unsent(key) {
  const last = outbox.at(-1);
  return last?.key === key ? last.action : null;
}

/**
 * Queues an action and returns its number. An action with a `key` comes from a drag: it waits until the server has
 * caught up, and meanwhile the next action with that key replaces it, unless `append` is set.
 */
function act(action, key = null, { append = false } = {}) {
  if (following && action.do !== "try") return issued;
  if (byId("offline").hidden) dismissOldErrors();
  else explainOffline(action);
  if (key !== null && !append && unsent(key)) outbox.pop();
  else issued += 1;
  outbox.push({ action, key });
  if (key === null || heard === issued - outbox.length) send(false);
  return issued;
}

/** Sends the queued actions. With `drawn`, the message also acknowledges the last frame. */
function send(drawn) {
  if (channel === null) return;
  channel.send_msg(JSON.stringify({ drawn, actions: outbox.map(({ action }) => action) }));
  outbox = [];
  if (drawn) [awaitingFrame, lastWord] = [true, performance.now()];
}

/** Asks for the next frame. A hidden tab does not, so the server stops working for it, unless it is presenting a class. */
function acknowledge() {
  if (!awaitingFrame) send(true);
}
document.addEventListener("visibilitychange", () => presenting && acknowledge());

/** A promise that resolves once the server has handled the action with this number. */
const answered = (number) => new Promise((resolve) => waiting.push([number, resolve]));

/** Updates the plots. All their arrays come in one buffer, which `sizes` cuts apart. */
function applyPlotData({ events, sizes }, arrays) {
  let end = 0;
  const buffers = new Map(sizes.map((size, index) => [String(index), arrays.slice(end, (end += size))]));
  bokehDocument.apply_json_patch({ events }, buffers);
}

/** Says what the server is working on for this tab, for as long as it does. */
function showWorking(text) {
  const shown = document.querySelector("#notices .working");
  if ((shown?.textContent ?? "") === text) return;
  shown?.remove();
  if (text) byId("notices").append(make("div", [make("p", [text])], { className: "banner info working" }));
}

async function onFrame([text, bytes, arrays]) {
  const frame = JSON.parse(text);
  if (frame.ask) awaitingFrame = false;
  if (frame.plots) applyPlotData(frame.plots, arrays);
  if (following) await mirrored;
  if (document.hidden && presenting) queueMicrotask(acknowledge);
  else requestAnimationFrame(acknowledge);
  heard = frame.heard;
  applyPatch(frame.patch ?? {});
  settleControls(heard);
  showWorking(frame.working);
  for (const [kind, notice] of frame.notices ?? []) notify(kind, notice);
  if (frame.download) receivePiece(frame.download, bytes);
  waiting = waiting.filter(([number, resolve]) => number > heard || void resolve());
}

let firstState = {};

/** Applies the page's first patch. The run's state ("Running") is held back until the connection is open. */
function begin({ state = {}, ...patch }) {
  firstState = state;
  applyPatch(patch);
}

window.rdviz = {
  connect(model, document) {
    [channel, bokehDocument] = [model, following ? null : document];
    model.on("msg:custom", onFrame);
    document.on_message("rdviz", (content) => {
      if (Array.isArray(content)) onFrame(content);
      else mirrored = mirrored.then(() => mirror(content)).catch(reportError);
    });
    document.on_event("connection_lost", () => {
      channel = null;
      showOffline("lost");
    });
    showOffline(null);
    applyPatch({ state: firstState });
    send(true);
    setTimeout(fetchMathJax, 400);
  },
};

byId("add-entry").open = !onPhone();
AFTER_PATCH.push((patch) => {
  if (onPhone() && patch["check-card"]?.hidden === false) byId("check-card").scrollIntoView(); // it is below the field
});
byId("untuck").addEventListener("click", ({ target }) => {
  target.ariaExpanded = byId("page").classList.toggle("untucked");
});
