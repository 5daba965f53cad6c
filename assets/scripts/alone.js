// The field alone. A link or an iframe fills its window; a key or a click may fill the screen too.

const isAlone = () => byId("page").classList.contains("alone");

function fillScreen(on) {
  const request = on ? document.documentElement.requestFullscreen?.() : document.fullscreenElement && document.exitFullscreen();
  request?.catch(() => {}); // an iframe may forbid it, and the field still fills that
}

function chooseAlone(alone) {
  if (following) rememberValue(byId("display-alone"), alone); // each follower's own choice
  else act({ do: "display", values: { alone } });
  fillScreen(alone);
}

ON_VALUE["display-alone"] = (on) => {
  byId("page").classList.toggle("alone", on);
  if (!on) fillScreen(false);
};

byId("display-alone").addEventListener("change", ({ target }) => {
  target.closest(".menu").open = false;
  fillScreen(target.checked);
});
byId("leave-alone").addEventListener("click", () => chooseAlone(false));
byId("fill-screen").addEventListener("click", () => fillScreen(!document.fullscreenElement));
byId("fill-screen").hidden = !document.fullscreenEnabled;
SHORTCUTS.f = () => chooseAlone(!isAlone());
SHORTCUTS.escape = () => isAlone() && chooseAlone(false);
