"""How noise moves a crystal: its timing, its phase noise and its quiet points."""
