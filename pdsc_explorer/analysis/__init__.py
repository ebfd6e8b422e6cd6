"""What a field contains: solitons, a regime, combs and phase patterns."""
