"""The commands that look at a mechanism and give no verdict: `run`, `plot` and `list`."""
