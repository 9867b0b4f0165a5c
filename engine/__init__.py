"""The mathematics: a study becomes a problem, and a problem an iterator of points."""
