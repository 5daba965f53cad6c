// Pointer input on plots: painting the field, picking a point on a plot, and zooming out.

let brush = null; // "lower", "upper", "wall" or "erase" while a brush is chosen
let lastDab = null; // the last point of the present stroke
let strokeNumber = 0; // so that the pieces of one stroke are undone together
let paintedSlot = "field";

function chooseBrush(chosen) {
  brush = chosen;
  for (const button of all("[data-brush]")) button.ariaPressed = button.dataset.brush === brush;
  byId("canvas").hidden = brush === null;
}

for (const button of all("[data-brush]")) {
  button.addEventListener("click", () => chooseBrush(brush === button.dataset.brush ? null : button.dataset.brush));
}

AFTER_PATCH.push((patch) => patch["wall-brushes"]?.hidden && ["wall", "erase"].includes(brush) && chooseBrush(null));

/** Where the pointer is in the problem's own coordinates. On the disc that stands for a radial line, x is the radius. */
function placeIn(slot, event) {
  const place = positionIn(plotView(slot), event);
  const onDisc = slot === "field" && byId("stage").dataset.state === "disc";
  return onDisc ? { ...place, x: Math.hypot(place.x, place.y) } : place;
}

/** Extends the stroke to the pointer. The point joins an action that is still queued, if there is one with room. */
function dab(event) {
  const { x, y } = placeIn(paintedSlot, event);
  const stroke = lastDab && unsent("stroke");
  if (stroke && stroke.path.length < 200) stroke.path.push([x, y]);
  else act({ do: "paint", brush, stroke: strokeNumber, path: [lastDab ?? [x, y], [x, y]] }, "stroke", { append: true });
  lastDab = [x, y];
}

byId("canvas").addEventListener("pointerdown", (event) => {
  event.target.setPointerCapture(event.pointerId);
  lastDab = null;
  strokeNumber = event.timeStamp;
  // A line's two plots share their range, but wide tick labels can give them different frames.
  const profile = document.querySelector("[data-slot=profile]");
  paintedSlot = profile.checkVisibility() && event.clientY < profile.getBoundingClientRect().bottom ? "profile" : "field";
  dab(event);
});
byId("canvas").addEventListener("pointermove", (event) => event.target.hasPointerCapture(event.pointerId) && dab(event));

for (const plot of all("[data-slot]")) {
  plot.addEventListener("dblclick", () => plotView(plot.dataset.slot)?.reset());
}

/** Calls `pick` with the place of each click inside a plot's axes. A mouse's drag pans or zooms, and picks nothing. */
function onPick(slot, pick) {
  const plot = document.querySelector(`[data-slot=${slot}]`);
  let pressed = null;
  plot.addEventListener("pointerdown", (event) => (pressed = event));
  plot.addEventListener("click", (event) => {
    const dragged = pressed?.pointerType === "mouse" && Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) >= 4;
    if (dragged || !plotView(slot)) return;
    const { x, y, inside } = placeIn(slot, event);
    if (inside) pick(x, y);
  });
}

for (const slot of ["field", "profile"]) onPick(slot, (x, y) => byId("stage").matches(".probing") && act({ do: "probe", x, y }));
onPick("map", (x, y) => act({ do: "pick", x, y }));
onPick("fates", (x, y) => act({ do: "fate_pick", x, y }));
onPick("spectrum", (t) => act({ do: "bench_time", t }));
