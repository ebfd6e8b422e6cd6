"""What the pages are built from, each widget beside its script and style."""
