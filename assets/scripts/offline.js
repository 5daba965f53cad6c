// Reports a connection that is lost or never opens, and reloads the page once the same server answers again.

const PATIENCE = 8000; // ms from loading until a websocket that has not opened is reported
const SILENCE = 15000; // ms without a frame before checking; after a sleep, a dead socket may look open for minutes
const RETRY = 2000; // ms between checks
let offline = null; // why the page is offline: "lost", "restarted" or "unopened"; null while it is online

function showOffline(cause) {
  offline = cause;
  for (const reason of all("#offline span")) reason.hidden = reason.id !== cause;
  byId("offline").hidden = cause === null;
  if (cause) PROPERTIES.text(byId("state"), "Offline");
}

/** Tells the user why an action does nothing while the page is offline. */
function explainOffline({ do: action }) {
  const why = offline === "restarted" ? "the server has restarted, and no longer has this run" : "the server cannot be reached";
  notify("error", action.startsWith("save") ? `Nothing was saved: the file is made on the server, and ${why}.` : `Nothing happens, as ${why}.`);
}

/** The name that the server gave itself as it started, or null if it is out of reach. */
async function serverName() {
  try {
    const answer = await fetch("?ping", { cache: "no-store", signal: AbortSignal.timeout(SILENCE) });
    return answer.ok ? (/name="rdviz-server" content="(\w+)"/.exec(await answer.text())?.[1] ?? "") : null;
  } catch {
    return null;
  }
}

/** Checks the connection again and again. If it is dead, reloads when the same server answers, and otherwise says so. */
async function keepWatch() {
  const silent = () => performance.now() - lastWord > SILENCE && awaitingFrame;
  if (!document.hidden && (offline === "lost" || (channel !== null && silent()))) {
    const name = await serverName();
    await new Promise((resolve) => setTimeout(resolve, offline ? 0 : RETRY)); // a busy server's frame may yet come
    if (offline === "lost" || silent()) {
      if (name === byId("page").dataset.server) return location.reload();
      channel = null;
      showOffline(name === null ? "lost" : "restarted");
    }
  }
  setTimeout(keepWatch, RETRY);
}

setTimeout(keepWatch, RETRY);
addEventListener("load", () => setTimeout(() => channel === null && !offline && showOffline("unopened"), PATIENCE));
byId("reload").addEventListener("click", () => location.reload());
