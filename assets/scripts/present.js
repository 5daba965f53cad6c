// Classes: one user presents a run, and the followers' pages mirror it without being able to change it.

let presenting = false;
let versionOnShow = 0; // the number of the presenter's frame that a follower sees
let mirrored = Promise.resolve(); // resolves once every frame received so far has been shown

Object.assign(PROPERTIES, {
  href: (link, address) => (link.href = address),
  qr(svg, [side, path]) {
    svg.setAttribute("viewBox", `0 0 ${side} ${side}`);
    svg.firstElementChild.setAttribute("d", path);
  },
  code(dialog, code) {
    presenting = byId("present").classList.toggle("live", code !== "");
    if (!presenting) dialog.close();
  },
  // After "Try it myself", the page reloads into the follower's own copy of the run, which `key` names.
  handout(_button, [key, query]) {
    history.pushState({ key }, "", `?${query}`);
    location.reload();
  },
});

/** Shows a frame of the presenter's. */
async function mirror(text) {
  const { version, patch, plots, events } = JSON.parse(text);
  applyPatch(patch);
  if (plots) await showPlots(plots);
  bokehDocument.apply_json_patch({ events });
  versionOnShow = version;
}

/** Blocks a follower's use of a control, and says why. The server would ignore it anyway, but it would seem to work. */
function holdStill(event) {
  const control = event.target.closest?.("[data-do], .control, #timeline, a.setup, .answer > summary");
  if (!control || ["Tab", "Escape"].includes(event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.type === "keydown" && /^F\d/.test(event.key)) return;
  event.preventDefault();
  event.stopPropagation();
  if (event.type === "input") showValue(event.target.closest("[data-scope], #timeline"));
  if (event.type === "mousedown") return;
  if (control.matches("summary")) notify("info", "The answer opens when the presenter opens it.");
  else notify("info", "The presenter steers. Choose “Try it myself” to take the controls.");
}

if (following) {
  for (const type of ["click", "mousedown", "keydown", "input", "change"]) addEventListener(type, holdStill, true);
  AFTER_PATCH.push((patch) => {
    // A phone has room for one plot, so it turns to what the presenter has just brought up.
    if (!onPhone() || patch["check-card"]?.hidden === false) return; // every phone turns to Check
    if (patch.why?.hidden === false) byId("why-switch").scrollIntoView();
    else if (patch.page?.view || patch["display-lesson"]?.value || patch.why || patch["check-card"]?.hidden) scrollTo(0, 0);
  });
  byId("try").addEventListener("click", () => act({ do: "try", version: versionOnShow }));
} else {
  byId("present").addEventListener("click", async () => {
    await answered(act({ do: "present", address: location.origin + location.pathname }));
    if (presenting) byId("presenting").showModal();
  });
  byId("close-class").addEventListener("click", () => byId("presenting").close());
  byId("presenting").addEventListener("click", ({ target, offsetX: x, offsetY: y }) => {
    if (target.matches("dialog") && (x < 0 || y < 0 || x > target.clientWidth || y > target.clientHeight)) target.close();
  });
}
