"""The explorer's laboratory panel: the effects of a real ring, and two instruments."""
