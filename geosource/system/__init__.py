"""The machine that we run on: its paths, its temporary folders and what other software left on it."""
