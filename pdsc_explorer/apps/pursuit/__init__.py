"""The page on which solitons chase each other."""
