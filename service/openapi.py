"""The parts of the OpenAPI document that FastAPI cannot see, because routes read job documents themselves."""

from typing import Any

import yaml
from fastapi import FastAPI
from pydantic.json_schema import models_json_schema

from engine.spec.job import JobSpec
from service.problems import ProblemDetails, documented

EXAMPLES: dict[str, dict[str, Any]] = {
    "A queue in Kendall's notation": {
        "model": {"kind": "queue", "kendall": "M/M/1", "arrival_rate": 0.8, "service_rate": 1},
        "stop": {"time": 20000},
        "warmup": 2000,
    },
    "A day with a closing time": {
        "model": {"kind": "queue", "arrivals": {"rate": 1}, "service": {"dist": "exponential", "mean": 0.2}},
        "stop": {"time": 10, "drain": True},
        "replications": 1000,
        "indicators": {"slow": {"of": "time_in_system", "stat": "share_above", "value": 0.4}},
    },
    "A network with rework": {
        "model": {
            "kind": "network",
            "sources": {"orders": {"rate": 1, "to": "cut"}},
            "stations": {
                "cut": {"servers": 2, "service": {"dist": "gamma", "shape": 2, "scale": 0.6}, "next": "check"},
                "check": {"service": 0.5, "next": {"cut": 0.2}},
            },
        },
        "stop": {"time": 10000},
        "warmup": 1000,
    },
    "A repair shop with one spare": {
        "model": {
            "kind": "repair_shop",
            "machines": {
                "line": {"operating": 2, "spares": 1, "life": {"dist": "exponential", "mean": 100}, "repair": 5}
            },
        },
        "stop": {"system_failure": True},
        "replications": 1000,
    },
}


def body_as(examples: dict[str, Any]) -> dict[str, Any]:
    listed = {title: {"summary": title, "value": value} for title, value in examples.items()}
    return {"schema": {"$ref": "#/components/schemas/JobSpec"}, "examples": listed}


JOB_BODY = {
    "requestBody": {
        "required": True,
        "content": {
            "application/json": body_as(EXAMPLES),
            "application/yaml": body_as(
                {title: yaml.safe_dump(job, sort_keys=False) for title, job in EXAMPLES.items()}
            ),
        },
    },
    "responses": {
        str(status): response
        for status, response in documented({413: "The body is too large.", 415: "The body is a form."}).items()
    },
}


def add_document_schemas(app: FastAPI) -> None:
    generate = app.openapi

    def with_schemas() -> dict[str, Any]:
        document = generate()
        if "JobSpec" not in document["components"]["schemas"]:
            _, ours = models_json_schema(
                [(JobSpec, "validation"), (ProblemDetails, "validation")], ref_template="#/components/schemas/{model}"
            )
            document["components"]["schemas"] |= ours["$defs"]
        return document

    app.openapi = with_schemas  # type: ignore[method-assign]
