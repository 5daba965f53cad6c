// All the scripts' uses of Bokeh's internals. If a later Bokeh renames what the speed-ups patch, the page still runs.

const missedSpeedUps = [];

/** Replaces a method of one of Bokeh's classes by `replacement(original)`, if it is still there. */
function speedUp(findClass, method, replacement) {
  try {
    const { prototype } = findClass();
    if (typeof prototype[method] !== "function") throw new Error("no such method");
    prototype[method] = replacement(prototype[method]);
  } catch (error) {
    missedSpeedUps.push(method);
    console.warn(`This Bokeh has no ${method} to patch, so the page may be slower.`, error);
  }
}

// Two things that Bokeh does on every paint cost a third of the browser's time, and change nothing on this page.
// First, Bokeh looks up a CSS variable for each colour and font of each label. This page sets none of them.
speedUp(() => Bokeh.require("core/visuals/visual").VisualProperties, "_get_css_value", () => () => "");

// Second, Bokeh rewrites the stylesheet of every part of a plot, mostly with the same text, and the browser restyles them all.
speedUp(() => Bokeh.require("core/dom").InlineStyleSheet, "_update", (rewrite) => function (css, ...rest) {
  if (css !== this.el?.textContent) rewrite.call(this, css, ...rest);
});

/** Resolves to a function from LaTeX to a node. Without the MathJax that Bokeh serves, that is the source as text. */
function loadTypesetter() {
  const bokeh = document.querySelector("script[src*='js/bokeh.']")?.src ?? "static/js/bokeh.min.js"; // if inlined
  return new Promise((onload, onerror) => {
    document.head.append(make("script", [], { src: bokeh.replace("js/bokeh.", "js/bokeh-mathjax."), onload, onerror }));
  })
    .then(() => {
      const { tex2svg } = Bokeh.require("models/text/mathjax");
      tex2svg("u"); // fails here, if at all
      return (latex) => tex2svg(latex, { display: false });
    })
    .catch(() => (latex) => make("code", [latex]));
}

let bokehDocument = null;

/** Shows a presenter's plots to a follower. They form a separate Bokeh document, which is never synced to the server. */
async function showPlots(plots) {
  const earlier = bokehDocument;
  if (earlier) {
    for (const root of [...earlier.roots()]) earlier.remove_root(root);
    Bokeh.documents.splice(Bokeh.documents.indexOf(earlier), 1);
  }
  for (const home of all(".mirrored")) home.remove();
  bokehDocument = null;
  const homes = plots.roots.map(({ id, attributes: { name } }) => {
    const slot = document.querySelector(name === "figures" ? ".figures" : `[data-slot=${name}]`);
    return [id, slot.appendChild(make("div", [], { className: "mirrored" }))];
  });
  const item = { docid: "plots", roots: Object.fromEntries(homes), root_ids: homes.map(([id]) => id) };
  await Bokeh.embed.embed_items({ plots }, [item]);
  bokehDocument = Bokeh.documents.at(-1);
}

/** Bokeh's view of the plot in a slot (an element with data-slot), if the slot has a plot yet. */
function plotView(slot) {
  const plot = bokehDocument?.roots().find((root) => root.name === slot)?.children[0];
  return plot && Bokeh.index.find_one(plot);
}

/** The event's position in the plot's own coordinates, and whether that is inside its axes. */
function positionIn(view, event) {
  const { left, top } = view.el.getBoundingClientRect();
  const [sx, sy] = [event.clientX - left, event.clientY - top];
  return { x: view.frame.x_scale.invert(sx), y: view.frame.y_scale.invert(sy), inside: view.frame.bbox.contains(sx, sy) };
}
