"""Reading users' data files, and fitting models to them."""
