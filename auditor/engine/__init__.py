"""From options to verdicts: a plan lists phases, phases yield evidence, and `verdict.decide` reads it."""
