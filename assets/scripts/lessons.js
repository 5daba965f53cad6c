// The Learn tab: which lesson is open, its mathematics, its buttons, and its copies of the run's controls.

const lessons = all(".lessons > details");
const openLesson = () => lessons.find((lesson) => lesson.open);

// The method's symbols get their subscripts in plain text too.
for (const element of all(".lessons details :not(code, .math, ul, ol, table, thead, tbody, tr, details)")) {
  for (const node of [...element.childNodes]) if (node instanceof Text) node.replaceWith(make("span", typeset(node.data)));
}

/** Typesets the open lesson and fills in its controls. This waits until it is visible, so the first screen is not slowed. */
function prepareLesson() {
  const lesson = openLesson();
  if (!lesson?.checkVisibility()) return;
  for (const formula of all(".math:not([aria-label])", lesson)) showEquation(formula, formula.textContent);
  for (const box of all("[data-controls]", lesson)) copyControls(box);
}

/** Fills a box with copies of the side panel's controls that it names. A system's parameter goes before a setting. */
function copyControls(box) {
  const originals = box.dataset.controls
    .split(" ")
    .map((name) => byId(`parameter-${name}`) ?? byId(`run-${name}`))
    .filter((control) => control?.matches(".control") && !control.hidden && !control.closest("form"));
  if (originals.length !== box.children.length || originals.some((control, i) => box.children[i].original !== control)) {
    for (const old of box.children) serverValues.delete(old);
    box.replaceChildren(...originals.map(copyOf));
  }
  for (const copy of box.children) {
    rememberValue(copy, serverValues.get(copy.original));
    PROPERTIES.disabled(copy, Boolean(copy.original.disabled));
  }
}

/** A compact copy of a control, which sends the same actions as the original. */
function copyOf(original) {
  const copy = Object.assign(original.cloneNode(true), { original });
  for (const part of [copy, ...all("[id]", copy)]) part.removeAttribute("id");
  const label = copy.querySelector("label");
  if (label) {
    label.replaceWith(label.querySelector("var"));
    copy.append(copy.querySelector("[type=text]"));
  }
  return copy;
}

/** Tells the server which lesson is open, or "" for none, so that the page's link includes it. */
function announceLesson(name) {
  if (serverValues.get(byId("display-lesson")) !== name) act({ do: "display", values: { lesson: name } });
}

/** Shows the lessons on the Learn tab, and the open one on Tune and Compare too, to which its buttons lead. */
function placeLessons() {
  const { view } = byId("page").dataset;
  const alongside = Boolean(openLesson()) && ["tune", "race", "precision"].includes(view);
  byId("page").classList.toggle("with-lesson", alongside);
  byId("display-lesson").hidden = !alongside && view !== "learn";
}

/** Scrolls the lessons' panel to show `part`. On a phone, `scrollIntoView` would also scroll the field out of sight. */
function reveal(part) {
  const panel = part.closest(".lessons");
  const [inner, outer] = [part, panel].map((element) => element.getBoundingClientRect());
  panel.scrollTop += Math.min(inner.top - outer.top, Math.max(inner.bottom - outer.bottom, 0));
}

/** Shows which of a lesson's demonstrations is running. */
function markSetup(chosen) {
  for (const button of all("a.setup")) button.ariaPressed = button === chosen;
}

ON_VALUE["display-lesson"] = (name) => {
  const lesson = lessons.find(({ dataset }) => dataset.name === name) ?? lessons[Number(name) - 1];
  if (lesson) lesson.open = true;
  else if (name) notify("error", `There is no lesson “${name}” on this server.`);
  else if (openLesson()) openLesson().open = false;
};

// The server knows which answers are unfolded, so that a class sees one only once its presenter has opened it.
const answers = all(".answer");
PROPERTIES.answers = (_panel, unfolded) => answers.forEach((answer, index) => (answer.open = unfolded.includes(index)));

AFTER_PATCH.push((patch) => {
  const { view } = patch.page ?? {};
  if (view || patch["display-lesson"]) placeLessons();
  if (view === "run") markSetup(null); // the settings may change there
  if (view === "learn" && openLesson()) reveal(openLesson());
  if (view || Object.keys(patch).some((id) => /^(run-|parameters$)/.test(id))) prepareLesson();
});

for (const lesson of lessons) {
  lesson.firstElementChild.addEventListener("click", () => announceLesson(lesson.open ? "" : lesson.dataset.name));
  lesson.addEventListener("toggle", () => {
    placeLessons();
    prepareLesson();
    if (lesson.open) lesson.parentElement.scrollTop = lesson === lessons[0] ? 0 : lesson.offsetTop;
  });
}

for (const answer of answers) {
  answer.firstElementChild.addEventListener("click", () => {
    const willBeOpen = (other) => (other === answer ? !other.open : other.open);
    act({ do: "answers", unfolded: answers.filter(willBeOpen).map((other) => answers.indexOf(other)) });
  });
  answer.addEventListener("toggle", () => answer.open && reveal(answer));
}

for (const button of all("a.setup")) {
  button.addEventListener("click", (event) => {
    event.preventDefault();
    announceLesson(button.closest(".lessons > details").dataset.name);
    act({ do: "setup", value: button.search });
    markSetup(button);
    if (onPhone()) document.querySelector(".field").scrollIntoView();
  });
  button.addEventListener("keydown", (event) => event.key === " " && (event.preventDefault(), button.click()));
}
markSetup(null);
