"""Everything that an operator sets through the environment."""

import os
from pathlib import Path
from typing import Any, Literal

from pydantic import AliasChoices, Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from models.errors import UsageError


def _default_data_dir() -> Path:
    # Not Path.home(), which raises for a service account that has no home.
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(cache, "rankfill") if Path(cache).is_absolute() else Path("rankfill-data")


class Settings(BaseSettings):
    """Each field is read from `RANKFILL_` and its name in capitals. An empty variable counts as unset."""

    model_config = SettingsConfigDict(env_prefix="RANKFILL_", env_ignore_empty=True, frozen=True)

    database_url: str = Field(
        "sqlite:///rankfill.db",
        validation_alias=AliasChoices("RANKFILL_DATABASE_URL", "DATABASE_URL"),
        repr=False,
    )
    port: int = Field(8000, ge=0, le=65535, validation_alias="PORT")
    api_key: SecretStr | None = None
    read_key: SecretStr | None = None
    data_dir: Path = Field(default_factory=_default_data_dir)
    workers: int | None = Field(
        None, ge=1, validation_alias=AliasChoices("RANKFILL_WORKERS", "WEB_CONCURRENCY")
    )
    # The kernels read this one themselves. It is here so that a bad value gets a clear error.
    threads: int | None = Field(None, ge=1)
    # Four workers then leave four of a small plan's 20 connections to the jobs.
    db_connections: int = Field(4, ge=1)
    #: Requests a second, for each key and worker.
    rate_limit: float | None = Field(None, gt=0, allow_inf_nan=False)
    keep_models: int = Field(5, ge=1)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    access_log: bool = True

    @field_validator("api_key", "read_key", mode="before")
    @classmethod
    def _trim(cls, key: Any) -> Any:
        """A key read from a file often ends in a line break, which no header could carry."""
        return key.strip() or None if isinstance(key, str) else key

    @field_validator("log_level", mode="before")
    @classmethod
    def _lower(cls, level: str) -> str:
        return level.lower()


def load_settings(**overrides: Any) -> Settings:
    """The environment's settings, with any fields given here in their place."""
    try:
        settings = Settings()  # type: ignore[call-arg]
    except ValidationError as error:
        problem = error.errors()[0]
        name = str(problem["loc"][0])
        variable = name if name.isupper() else f"RANKFILL_{name.upper()}"
        if variable == "RANKFILL_WORKERS" and not os.environ.get(variable):
            variable = "WEB_CONCURRENCY"
        raise UsageError(f"The setting {variable} is {problem['input']!r}. {problem['msg']}.") from None
    for name in ("api_key", "read_key"):
        if isinstance(overrides.get(name), str):
            overrides[name] = SecretStr(overrides[name])
    return settings.model_copy(update=overrides)
