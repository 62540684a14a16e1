"""The parts of the OpenAPI document that FastAPI cannot see, because routes read job documents themselves."""

from typing import Any

import yaml
from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from engine.experiments.spec import ExperimentSpec
from engine.references import Reference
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


def schema_of(name: str) -> dict[str, Any]:
    return {"$ref": f"#/components/schemas/{name}"}


def json_or_yaml(schema: dict[str, Any], examples: dict[str, Any]) -> dict[str, Any]:
    def content(values: dict[str, Any]) -> dict[str, Any]:
        return {
            "schema": schema,
            "examples": {title: {"summary": title, "value": one} for title, one in values.items()},
        }

    in_yaml = {title: yaml.safe_dump(one, sort_keys=False) for title, one in examples.items()}
    both = {"application/json": content(examples), "application/yaml": content(in_yaml)}
    return {"requestBody": {"required": True, "content": both}} | BODY_REFUSALS


def small_body(kind: type[BaseModel]) -> dict[str, Any]:
    content = {"application/json": {"schema": kind.model_json_schema(ref_template="#/components/schemas/{model}")}}
    content["application/json"]["schema"].pop("$defs", None)  # replies use these too, so the document has them
    return {"requestBody": {"required": True, "content": content}} | BODY_REFUSALS


REFUSALS = documented({413: "The body is too large.", 415: "The body is a form."})
BODY_REFUSALS = {"responses": {str(status): response for status, response in REFUSALS.items()}}
SAVED_BODY = json_or_yaml(schema_of("JobSpec"), EXAMPLES)
JOB_BODY = json_or_yaml({"anyOf": [schema_of("JobSpec"), schema_of("Reference")]}, EXAMPLES)


def add_document_schemas(app: FastAPI) -> None:
    generate = app.openapi

    def with_schemas() -> dict[str, Any]:
        document = generate()
        if "JobSpec" not in document["components"]["schemas"]:
            _, ours = models_json_schema(
                [(kind, "validation") for kind in (JobSpec, Reference, ExperimentSpec, ProblemDetails)],
                ref_template="#/components/schemas/{model}",
            )
            ours["$defs"]["Reference"]["additionalProperties"] = True
            document["components"]["schemas"] |= ours["$defs"]
        return document

    app.openapi = with_schemas  # type: ignore[method-assign]
