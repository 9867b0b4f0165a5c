"""A study becomes a run, in this process or on the background worker."""
