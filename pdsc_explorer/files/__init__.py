"""Saving, loading, export and resonance tables."""
