"""The page of bifurcation and phase diagrams."""
