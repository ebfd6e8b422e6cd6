"""The view that streams changes of bokeh figures to the browser."""
