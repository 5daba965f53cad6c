"""Background work for a tab. Nothing here touches a Bokeh model."""
