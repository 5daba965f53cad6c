// The "Field alone" view, which hides everything but the field.
// Opened by a link or in an iframe, the field fills the window. Opened by a key or a click, it may also go full screen.

const isAlone = () => byId("page").classList.contains("alone");

function fillScreen(on) {
  const request = on ? document.documentElement.requestFullscreen?.() : document.fullscreenElement && document.exitFullscreen();
  request?.catch(() => {}); // an iframe may forbid full screen; the field then still fills the iframe
}

function chooseAlone(alone) {
  if (following) rememberValue(byId("display-alone"), alone); // someone who follows a class chooses this locally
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
