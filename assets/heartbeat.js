// The browser's side of `Heartbeat` (rdviz/live/internals.py), which drives the plots of a `Simulation`.
// It asks for the next frame once the last is drawn, so a slow or hidden browser never builds up a backlog. While the run
// is at rest, `model.beat` is negative and nothing is sent, which leaves a notebook's kernel idle.
const SOONEST = 30; // ms between frames
const LOST = 2000; // ms without an answer, after which a plot that is still on the page asks again

export function render({ model, el }) {
  let timer, frame;
  const askIn = (wait) => {
    clearTimeout(timer);
    cancelAnimationFrame(frame);
    timer = setTimeout(() => (frame = requestAnimationFrame(ask)), wait);
  };
  const ask = () => {
    if (el.isConnected) model.send_msg("");
    askIn(LOST);
  };
  const stop = () => (clearTimeout(timer), cancelAnimationFrame(frame));
  model.on("beat", () => (model.beat > 0 ? askIn(SOONEST) : stop()));
  model.on("remove", stop);
  askIn(0);
}
