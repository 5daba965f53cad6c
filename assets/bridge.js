// Hands Panel's message channel to the page's own script.
export function render({ model, view }) {
  rdviz.connect(model, view.model.document);
}
