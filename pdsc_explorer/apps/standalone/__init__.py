"""One HTML file that runs the equations in the reader's browser, with no server."""
