"""The print form: matplotlib figures that are read from the screen's, so the two cannot differ."""
