"""The routes. Each translates between HTTP and the store, and does nothing else."""
