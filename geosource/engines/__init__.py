"""Arrays in, frozen results out. Engines see distances and coordinates, never a map."""
