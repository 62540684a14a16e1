"""Moving searches on as their jobs end."""

from store.database import Database


def after_job(database: Database, job_id: str) -> None:
    """A worker calls this when it has ended a job, and then looks for more work."""
