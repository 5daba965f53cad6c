// The conversation with the server: actions go up, frames come down, and those that ask are acknowledged.

const following = byId("page").matches(".following");
let channel = null;
let outbox = []; // of { action, key }
let issued = 0;
let heard = 0;
let waiting = []; // of [action number, resolve]
let awaitingFrame = false;
let lastWord = 0;

function unsent(key) {
  const last = outbox.at(-1);
  return last?.key === key ? last.action : null;
}

/**
 * Queues an action and returns its number. One with a `key` comes from a drag: it waits until the server has caught
 * up, and meanwhile the next with that key replaces it.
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

function send(drawn) {
  if (channel === null) return;
  channel.send_msg(JSON.stringify({ drawn, actions: outbox.map(({ action }) => action) }));
  outbox = [];
  if (drawn) [awaitingFrame, lastWord] = [true, performance.now()];
}

/** A hidden tab gets no animation frames, so the server stops working for it, unless a class is following. */
function acknowledge() {
  if (!awaitingFrame) send(true);
}
document.addEventListener("visibilitychange", () => presenting && acknowledge());

const answered = (number) => new Promise((resolve) => waiting.push([number, resolve]));

function applyPlotData({ events, sizes }, arrays) {
  let end = 0;
  const buffers = new Map(sizes.map((size, index) => [String(index), arrays.slice(end, (end += size))]));
  bokehDocument.apply_json_patch({ events }, buffers);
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
  for (const [kind, notice] of frame.notices ?? []) notify(kind, notice);
  if (frame.download) receivePiece(frame.download, bytes);
  waiting = waiting.filter(([number, resolve]) => number > heard || void resolve());
}

let firstState = {};

/** Shows the page as the server built it, but claims no state for a run that it cannot hear yet. */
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
byId("untuck").addEventListener("click", ({ target }) => {
  target.ariaExpanded = byId("page").classList.toggle("untucked");
});
