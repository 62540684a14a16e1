"""Lowering process and event models to instructions."""
