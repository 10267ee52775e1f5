"""What the phases ask worker processes to do. A job is a function of a `Replayer`."""
