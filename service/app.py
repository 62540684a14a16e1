"""The HTTP application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import Depends, FastAPI
from fastapi_offline import FastAPIOffline

from service.access import authorised
from service.backend import Backend
from service.hosts import OwnSiteOnly
from service.monitoring import Monitor
from service.observing import Observed
from service.openapi import add_document_schemas
from service.problems import answer_errors_as_problems, documented
from service.routes import (
    archives,
    data,
    downloads,
    estimates,
    experiments,
    health,
    jobs,
    keys,
    page,
    progress,
    results,
    saved_models,
    shares,
    validation,
)

DESCRIPTION = """Discrete-event simulation as a service.

Post a model to `/v1/jobs`, then read its confidence intervals from `/v1/jobs/{job_id}/results`.
"""
ANYWHERE = {
    403: "The key's role does not allow this; or the server has no keys, and the Host or Origin is foreign.",
    422: "The input is wrong: `errors` says where and why.",
    429: "Too many requests, or too many of the team's jobs are queued.",
    503: "Try again shortly.",
}
ROUTES = (  # tried in this order
    estimates,
    jobs,
    validation,
    results,
    downloads,
    progress,
    experiments,
    saved_models,
    shares,
    archives,
    data,
    keys,
    health,
)


def create_app(backend: Backend) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with backend.running():
            yield

    app = FastAPIOffline(
        title="Lindley",
        version=version("lindley"),
        description=DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"tryItOutEnabled": True, "validatorUrl": None, "defaultModelsExpandDepth": 0},
        responses=documented(ANYWHERE),
    )
    app.state.backend = backend
    app.state.monitor = Monitor(backend.database)
    for routes in ROUTES:
        app.include_router(
            routes.router,
            dependencies=[Depends(authorised)],
            responses=documented({401: "The key is missing, unknown or revoked."}),
        )
    for routes in (shares, health, keys, page):
        app.include_router(routes.public)
    app.mount("/web", page.PageFiles(directory=page.WEB))
    app.add_middleware(OwnSiteOnly, backend=backend)
    app.add_middleware(Observed, monitor=app.state.monitor)
    answer_errors_as_problems(app)
    add_document_schemas(app)
    return app
