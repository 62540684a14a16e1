"""Lindley beside other simulators. `make bench` runs it, and docs/performance.md gives the method."""
