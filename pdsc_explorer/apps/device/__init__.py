"""The page for the user's own ring."""
