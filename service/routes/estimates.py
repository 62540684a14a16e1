"""Steady-state figures at once."""

import math

from fastapi import APIRouter, Response

from engine.estimates.answer import Answer
from engine.estimates.long_run import UnstableError
from service.access import CurrentCaller, needs
from service.backend import CurrentBackend
from service.bodies import Body
from service.estimates_openapi import request_body
from service.estimating import estimate
from service.problems import documented, problem
from store.keys import Role

router = APIRouter(tags=["estimates"])

REFUSALS = {
    413: "The body is too large.",
    415: "The body is a form.",
    429: "Too many estimates are under way, or too many requests.",
}


@router.post("/v1/estimates", response_model=Answer, openapi_extra=request_body(), responses=documented(REFUSALS))
@needs(Role.VIEWER)
async def create_estimate(body: Body, backend: CurrentBackend, caller: CurrentCaller) -> Answer | Response:
    """A model's long-run figures, or one customer's wait: exact, or simulated within a budget. Nothing is stored."""
    try:
        return await estimate(body, backend.limits, backend.data_of(caller.team_id))
    except UnstableError as error:
        errors = [{"field": one.field, "message": one.message} for one in error.problems]
        loads = {station: load if load < math.inf else "inf" for station, load in error.loads.items()}
        return problem(422, str(error.problems[0]), errors=errors, loads=loads)
