"""Every setting, read from the `LINDLEY_*` variables."""

from pathlib import Path
from typing import Self

import platformdirs
from pydantic import Field, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from engine.limits import Limits, usable_cores
from engine.spec.problems import invalid


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="LINDLEY_", env_ignore_empty=True, allow_inf_nan=False)

    data_dir: Path = Field(default_factory=lambda: platformdirs.user_data_path("lindley"))
    database_url: str = ""
    broker_url: str | None = None
    concurrency: int = Field(default_factory=usable_cores, ge=1, le=1024)
    spare_threads: int = Field(3, ge=0, le=64)
    lease_seconds: float = Field(15, ge=1)
    max_body_bytes: int = Field(32 * 2**20, ge=1)
    max_customers: int = Field(Limits.customers, ge=1, le=10**12)
    max_events: int = Field(Limits.events, ge=1, le=10**16)
    max_job_events: int = Field(Limits.job_events, ge=1, le=10**24)

    @field_validator("broker_url")
    @classmethod
    def _check_broker(cls, url: str | None) -> str | None:
        if url is not None and not url.startswith(("redis://", "rediss://", "redis+socket://")):
            raise invalid("must be a Redis URL such as redis://localhost:6379/0")
        return url

    @model_validator(mode="after")
    def _default_to_sqlite(self) -> Self:
        self.database_url = self.database_url or f"sqlite:///{self.data_dir.expanduser().absolute() / 'lindley.db'}"
        return self

    def limits(self) -> Limits:
        per_instant = max(Limits.events_per_instant, 10 * self.max_customers)
        return Limits(self.max_customers, self.max_events, per_instant, self.max_job_events)
