"""Following a branch of steady states and locating its special points."""
