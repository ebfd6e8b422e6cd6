"""The page that goes from a phase pattern to its comb, and back."""
