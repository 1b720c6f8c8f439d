"""Where things are and where the vehicle may fly: geodesy, areas, airspace and the grid search."""
