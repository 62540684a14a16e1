"""Health checks."""

from fastapi import APIRouter, HTTPException
from fastapi.responses import RedirectResponse

from service.backend import CurrentBackend

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def get_health() -> dict[str, str]:
    """The process is up."""
    return {"status": "ok"}


@router.get("/readyz")
def get_readiness(backend: CurrentBackend) -> dict[str, str]:
    """The database answers, and so do the broker or the embedded workers."""
    backend.database.ping()
    if not backend.workers.is_ready():
        raise HTTPException(503, "Workers cannot be reached. Jobs are accepted, and will wait.", {"Retry-After": "2"})
    return {"status": "ok"}


@router.get("/", include_in_schema=False)
async def get_home() -> RedirectResponse:
    return RedirectResponse("docs")
