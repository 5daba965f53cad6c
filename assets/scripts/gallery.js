// The gallery's cards, which the server sends when the gallery opens, and the selector beside its button.

function galleryCard({ title, sentence, picture, preset, file }) {
  const words = [make("b", [title]), make("span", [sentence])];
  if (!preset && !file) return make("p", words, { className: "example error" });
  const image = picture ? make("img", [], { src: picture, alt: "" }) : make("i", ["∂u/∂t"], { ariaHidden: true });
  const card = make("button", [image, ...words], { className: "example" });
  Object.assign(card.dataset, { closes: "", preset: preset ?? "" });
  card.addEventListener("click", async () => {
    await answered(act(preset ? { do: "run", values: { preset } } : { do: "example", file }));
    if (preset === "system") byId("editor").open = true; // even if the typed system is a teacher's, which starts folded
  });
  return card;
}

function markRunningCard() {
  const running = serverValues.get(byId("run-preset"));
  for (const card of all("button.example")) card.ariaCurrent = card.dataset.preset === running;
}

/** The card that an arrow key leads to: the next or last in order, or the nearest in the row above or below. */
function neighbour(card, key) {
  const cards = all("button.example");
  const at = cards.indexOf(card);
  if (at < 0) return cards[0];
  if (key === "ArrowLeft" || key === "ArrowRight") return cards[at + (key === "ArrowLeft" ? -1 : 1)];
  const from = card.getBoundingClientRect();
  const way = key === "ArrowUp" ? -1 : 1;
  const places = cards.map((other) => {
    const { top, left } = other.getBoundingClientRect();
    return { other, ahead: Math.round(way * (top - from.top)), aside: Math.abs(left - from.left) };
  });
  return places.filter(({ ahead }) => ahead > 0).sort((a, b) => a.ahead - b.ahead || a.aside - b.aside)[0]?.other;
}

byId("gallery").addEventListener("keydown", (event) => {
  if (!event.key.startsWith("Arrow") || event.altKey || event.metaKey) return;
  event.preventDefault();
  neighbour(event.target, event.key)?.focus();
});

Object.assign(PROPERTIES, {
  cards(box, subjects) {
    const section = ([subject, cards]) => make("section", [make("h3", [subject]), make("div", cards.map(galleryCard))]);
    box.replaceChildren(...subjects.map(section));
    markRunningCard();
  },
  typed_title: (control, title) => (control.querySelector("[value=system]").textContent = title),
});

// The selector lists a few equations, and any other once it has been run.
ON_VALUE["run-preset"] = (preset) => {
  const option = all("#run-preset option").find(({ value }) => value === preset);
  option.hidden = option.parentElement.hidden = false;
  queueMicrotask(markRunningCard);
};
