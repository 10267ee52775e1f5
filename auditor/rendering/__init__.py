"""Every way of showing a result. Renderers read the result and nothing else."""
