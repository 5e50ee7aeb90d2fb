"""Users' own recordings: read them, predict them, and find the system between two of them."""
