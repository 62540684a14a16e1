"""The least that FastAPI can do, to measure estimates against."""

from fastapi import FastAPI

app = FastAPI()


@app.post("/v1/estimates")
async def nothing() -> dict[str, str]:
    return {}
