"""Alembic migrations. `store.schema.migrate` runs them."""
