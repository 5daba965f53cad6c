// Two things that Bokeh does on every paint cost a third of the browser's time, and change nothing on this page.
// If a later Bokeh renames them, these patches go unused and the page is only slower.

{
  // It looks up a CSS variable for each colour and font of each label. We set none.
  Bokeh.require("core/visuals/visual").VisualProperties.prototype._get_css_value = () => "";

  // It rewrites the stylesheet of every part of a plot, mostly with the same text, and the browser restyles them all.
  const sheet = Bokeh.require("core/dom").InlineStyleSheet.prototype;
  const rewrite = sheet._update;
  sheet._update = function (css) {
    if (css !== this.el.textContent) rewrite.call(this, css);
  };
}
