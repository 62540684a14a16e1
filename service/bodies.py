"""The document in a request's body. It is JSON or YAML by its content, whatever the content type says."""

import hashlib
import json
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request

from engine.compile.program import Program, compile_job
from engine.experiments.plan import Plan, plan_experiment
from engine.experiments.spec import is_experiment, parse_experiment
from engine.spec.document import read_document
from engine.spec.job import parse_job
from engine.spec.problems import invalid
from service.backend import CurrentBackend


@dataclass(frozen=True)
class Posted:
    document: Any
    program: Program

    def digest(self) -> str:
        """The same for the same document, however it was spelt or ordered."""
        return digest_of(self.document)


@dataclass(frozen=True)
class Planned:
    source: bytes
    document: Any
    plan: Plan

    def digest(self) -> str:
        """The scenarios' order counts, since the first is the baseline."""
        return digest_of([self.document, list(self.plan.programs)])


def digest_of(document: Any) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


async def limited_body(request: Request, backend: CurrentBackend) -> bytes:
    limit = backend.settings.max_body_bytes
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise HTTPException(413, f"The body is over the limit of {limit:,} bytes (LINDLEY_MAX_BODY_BYTES).")
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HTTPException(415, "Send the document as the body itself, not as a form: curl --data-binary @FILE.")
    return bytes(body)


def posted_job(body: Annotated[bytes, Depends(limited_body)]) -> Posted:
    document = read_document(body)
    if is_experiment(document) and "model" not in document:
        raise invalid("is an experiment, not a job. Post it to /v1/experiments.")
    return Posted(document, compile_job(parse_job(document)))


PostedJob = Annotated[Posted, Depends(posted_job)]


def posted_experiment(body: Annotated[bytes, Depends(limited_body)]) -> Planned:
    document = read_document(body)
    return Planned(body, document, plan_experiment(parse_experiment(document)))


PostedExperiment = Annotated[Planned, Depends(posted_experiment)]
