// Gives each plot the text that a screen reader reads for it; the server keeps that up to date.

for (const plot of all("[data-slot], .figures")) {
  const id = `summary-${plot.dataset.slot ?? "figures"}`;
  byId("page").append(make("span", [], { id, hidden: true }));
  plot.setAttribute("aria-describedby", id);
}
