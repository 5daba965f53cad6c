// The address bar, Back and Forward, and returning to the same run after a reload.
// Each history entry's state is { key, chapter, tab }. The key names this browser tab's session on the server, and is
// never in the address, so no link can give it away. A chapter is the id of the time spent on one equation.

let sessionKey = null;
let rewriting = null; // the timer of a pending update of the address bar

/** Calls `use` with the tab's session storage and returns its result, or null if there is no storage. */
function remembered(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null; // a frame in another site's page may have no storage
  }
}

// Both a reloaded tab and a duplicated tab inherit the key. To tell them apart, a page leaves a mark in the storage as
// it unloads, and the next page removes it. Only a reloaded tab finds the mark, and may take the session over.
const inherited = history.state ?? {};
const mine = Boolean(remembered((storage) => storage.getItem(`left ${inherited.key}`)) || document.wasDiscarded);
if (mine) sessionKey = inherited.key;
remembered((storage) => storage.removeItem(`left ${inherited.key}`));
addEventListener("pagehide", () => sessionKey && remembered((storage) => storage.setItem(`left ${sessionKey}`, "yes")));
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());

if (inherited.key && !following) {
  act({ do: "resume", key: inherited.key, mine, chapter: inherited.chapter ?? "", link: location.search });
}

/** Puts the present query into the address bar, and merges `state` into the present history entry. */
function rewrite(state = {}) {
  clearTimeout(rewriting);
  rewriting = null;
  history.replaceState({ ...history.state, ...state }, "", `?${currentQuery}`);
}

Object.assign(PROPERTIES, {
  // The update is delayed, because browsers limit how often the address may change, and a dragged slider exceeds that.
  query(_page, query) {
    currentQuery = query;
    rewriting ??= setTimeout(rewrite, 120);
  },
  // A new chapter or tab gets a new history entry.
  place(_page, [chapter, tab]) {
    const now = history.state ?? {};
    if (channel === null || now.chapter === undefined) {
      rewrite({ chapter: (now.key && now.chapter) || chapter, tab }); // a resumed entry keeps its own chapter
    } else if (now.chapter !== chapter || now.tab !== tab) {
      rewrite();
      history.pushState({ ...now, chapter, tab }, "");
      queueMicrotask(rewrite); // the new query comes later in this patch, and a reload reads the tab from it
    }
  },
  session_key(_dialog, key) {
    sessionKey = key;
    rewrite({ key });
  },
});

addEventListener("popstate", ({ state }) => {
  clearTimeout(rewriting);
  rewriting = null;
  const toClass = new URLSearchParams(location.search).has("join");
  if (toClass !== following || (channel === null && !following)) return location.reload();
  if (!state?.chapter) return; // a link within the page
  const link = location.search;
  history.replaceState({ ...state, key: sessionKey }, "");
  // The run's settings may have changed since the entry was made, so its address is updated after the server answers.
  answered(act({ do: "revisit", chapter: state.chapter, link })).then(() => location.search === link && rewrite());
});

document.addEventListener("keydown", (event) => {
  const undo = (event.ctrlKey || event.metaKey) && !event.shiftKey && event.key.toLowerCase() === "z";
  if (undo && !event.target.matches("[type=text], textarea") && byId("undo")?.hidden === false) {
    event.preventDefault();
    act({ do: "undo" });
  }
});
