// On the Tune tab, a click on the spectrum plot tests the run's block at that time. A drag only zooms.
{
  const plot = document.querySelector("[data-slot=spectrum]");
  let pressedAt = 0;
  plot.addEventListener("pointerdown", (event) => (pressedAt = event.clientX));
  plot.addEventListener("click", (event) => {
    const view = plotView("spectrum");
    const { x, inside } = view ? positionIn(view, event) : {};
    if (inside && Math.abs(event.clientX - pressedAt) < 4) act({ do: "bench_time", t: x });
  });
}
