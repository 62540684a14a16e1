"""A regular package, or the `tests` package that Ciw installs would be imported in its place."""
