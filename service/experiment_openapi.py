"""The experiment document in OpenAPI. FastAPI cannot see it, because the route reads the body itself."""

from typing import Any

from fastapi import FastAPI
from pydantic.json_schema import models_json_schema

from engine.experiments.spec import ExperimentSpec
from service.openapi import JOB_BODY

DESK = {
    "model": {"kind": "queue", "arrivals": {"rate": 2.5}, "service": {"dist": "exponential", "mean": 1}, "servers": 3},
    "stop": {"time": 2000},
    "warmup": 200,
}
EXAMPLES = {
    "Named scenarios": {
        "base": DESK,
        "scenarios": {"today": {}, "hire": {"model.servers": 4}, "train": {"model.service.mean": 0.8}},
        "compare": {"metric": "time_in_system", "goal": "min"},
    },
    "A grid": {"base": DESK, "grid": {"model.servers": [3, 4, 5]}, "compare": {"metric": "wait"}},
    "A search": {
        "base": DESK,
        "search": {"field": "model.servers", "min": 3, "max": 9, "metric": "wait", "at_most": 0.1},
    },
}
CONTENT = {
    "schema": {"$ref": "#/components/schemas/ExperimentSpec"},
    "examples": {title: {"summary": title, "value": value} for title, value in EXAMPLES.items()},
}
EXPERIMENT_BODY = JOB_BODY | {"requestBody": {"required": True, "content": {"application/json": CONTENT}}}


def add_experiment_schemas(app: FastAPI) -> None:
    generate = app.openapi

    def with_schemas() -> dict[str, Any]:
        document = generate()
        if "ExperimentSpec" not in document["components"]["schemas"]:
            _, ours = models_json_schema([(ExperimentSpec, "validation")], ref_template="#/components/schemas/{model}")
            document["components"]["schemas"] |= ours["$defs"]
        return document

    app.openapi = with_schemas  # type: ignore[method-assign]
