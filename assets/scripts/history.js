// The address bar, Back and Forward, and coming back to the same run. An entry's state is { key, chapter, tab }.
// The key names the tab's desk on the server. It is never in the address, so no link can carry it.

let deskKey = null;
let rewriting = null;

function remembered(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null; // a frame in another site's page may have no storage
  }
}

// A duplicated tab inherits the key too, but not this mark, which is there only between one page and the next.
const inherited = history.state ?? {};
const mine = Boolean(remembered((storage) => storage.getItem(`left ${inherited.key}`)) || document.wasDiscarded);
if (mine) deskKey = inherited.key;
remembered((storage) => storage.removeItem(`left ${inherited.key}`));
addEventListener("pagehide", () => deskKey && remembered((storage) => storage.setItem(`left ${deskKey}`, "yes")));
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());

if (inherited.key && !following) {
  act({ do: "resume", key: inherited.key, mine, chapter: inherited.chapter ?? "", link: location.search });
}

function rewrite(state = {}) {
  clearTimeout(rewriting);
  rewriting = null;
  history.replaceState({ ...history.state, ...state }, "", `?${currentQuery}`);
}

Object.assign(PROPERTIES, {
  // Browsers refuse to rewrite the address as often as a dragged slider would have them.
  query(_page, query) {
    currentQuery = query;
    rewriting ??= setTimeout(rewrite, 120);
  },
  place(_page, [chapter, tab]) {
    const now = history.state ?? {};
    if (channel === null || now.chapter === undefined) {
      rewrite({ chapter: (now.key && now.chapter) || chapter, tab }); // with a key, the server takes up its chapter
    } else if (now.chapter !== chapter || now.tab !== tab) {
      rewrite();
      history.pushState({ ...now, chapter, tab }, "");
      queueMicrotask(rewrite); // its query follows in this patch, and a reload takes the tab from that
    }
  },
  desk(_dialog, key) {
    deskKey = key;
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
  history.replaceState({ ...state, key: deskKey }, "");
  // The settings may have moved on since the entry was made.
  answered(act({ do: "revisit", chapter: state.chapter, link })).then(() => location.search === link && rewrite());
});

document.addEventListener("keydown", (event) => {
  const undo = (event.ctrlKey || event.metaKey) && !event.shiftKey && event.key.toLowerCase() === "z";
  if (undo && !event.target.matches("[type=text], textarea") && byId("undo")?.hidden === false) {
    event.preventDefault();
    act({ do: "undo" });
  }
});
