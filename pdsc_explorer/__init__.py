"""Explore parametrically driven soliton crystals."""
