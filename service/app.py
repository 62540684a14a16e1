"""The HTTP application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from service.backend import Backend
from service.experiment_openapi import add_experiment_schemas
from service.openapi import add_document_schemas
from service.problems import answer_errors_as_problems, documented
from service.routes import downloads, estimates, experiments, health, jobs, results, validation
from store.experiments import NoSuchExperimentError

DESCRIPTION = """Discrete-event simulation as a service.

Post a model to `/v1/jobs`, then read its confidence intervals from `/v1/jobs/{job_id}/results`.
"""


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
        responses=documented({422: "The input is wrong: `errors` says where and why.", 503: "Try again shortly."}),
    )
    app.state.backend = backend
    for routes in (jobs, validation, results, downloads, experiments, estimates, health):
        app.include_router(routes.router)
    answer_errors_as_problems(app)
    app.add_exception_handler(NoSuchExperimentError, experiments.no_such_experiment)
    add_document_schemas(app)
    add_experiment_schemas(app)
    return app
