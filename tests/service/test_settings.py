import pytest

from models.errors import UsageError
from service.settings import load_settings


def test_our_database_variable_wins_and_an_empty_one_is_unset(monkeypatch):
    monkeypatch.delenv("DATABASE_URL")
    assert load_settings().database_url == "sqlite:///rankfill.db"
    monkeypatch.setenv("DATABASE_URL", "postgres://theirs")
    monkeypatch.setenv("RANKFILL_DATABASE_URL", "")
    assert load_settings().database_url == "postgres://theirs"
    monkeypatch.setenv("RANKFILL_DATABASE_URL", "postgres://ours")
    assert load_settings().database_url == "postgres://ours"


def test_there_is_no_default_key_and_secrets_are_never_shown(monkeypatch):
    monkeypatch.setenv("RANKFILL_READ_KEY", " \n")
    assert (load_settings().api_key, load_settings().read_key) == (None, None)
    monkeypatch.setenv("RANKFILL_API_KEY", "sesame\n")
    monkeypatch.setenv("DATABASE_URL", "postgres://me:sesame@db/app")
    assert load_settings().api_key.get_secret_value() == "sesame"
    assert "sesame" not in repr(load_settings())


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("PORT", "http"),
        ("PORT", "70000"),
        ("WEB_CONCURRENCY", "0"),
        ("RANKFILL_WORKERS", "0"),
        ("RANKFILL_KEEP_MODELS", "0"),
        ("RANKFILL_DB_CONNECTIONS", "0"),
        ("RANKFILL_RATE_LIMIT", "0"),
        ("RANKFILL_RATE_LIMIT", "nan"),
        ("RANKFILL_LOG_LEVEL", "loud"),
    ],
)
def test_a_bad_value_names_its_variable(monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(UsageError, match=f"The setting {variable} is '{value}'"):
        load_settings()
