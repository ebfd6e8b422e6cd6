"""The cavity, its equations, the grid, the fields on it and physical units."""
