"""Checking a document without running it."""

from fastapi import APIRouter

from engine.analysis.conclusion import spec_notices
from engine.metrics import metric_names
from service.access import needs
from service.bodies import PostedJob
from service.openapi import JOB_BODY
from service.views import Validation
from store.keys import Role

router = APIRouter(tags=["jobs"])


@router.post("/v1/validate", openapi_extra=JOB_BODY)
@needs(Role.VIEWER)
def validate(posted: PostedJob) -> Validation:
    """Check a job document as `POST /v1/jobs` would. Nothing is run or stored."""
    program = posted.program
    return Validation(spec=program.spec.document(), warnings=spec_notices(program), metrics=metric_names(program))
