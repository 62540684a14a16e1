"""Closed forms. They stand beside a job's simulated results, and never in their place."""
