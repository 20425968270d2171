"""Which domain a request means."""

from collections.abc import Mapping

from sqlalchemy import Engine

from ingest.fields import InvalidValue, quoted
from ingest.store.domains import StoredDomain, implied_domain, in_use, read_domains
from service.serving.errors import Invalid


def resolve_domain(name: str | None, known: Mapping[str, StoredDomain]) -> str:
    """The domain named, which must exist. With none named: `default`, else the only one in use."""
    if name is None:
        try:
            return implied_domain(in_use(known))
        except InvalidValue:
            raise Invalid(f"There are several domains, so name one: {', '.join(in_use(known))}.") from None
    if name not in known:
        choice = f"Choose from: {', '.join(known)}." if known else "The database holds none yet."
        raise Invalid(f"There is no domain {quoted(name)}. {choice}")
    return name


def stored_domain(engine: Engine, name: str | None) -> str:
    """`resolve_domain` among the database's domains."""
    return resolve_domain(name, read_domains(engine))


def domain_filter(engine: Engine, name: str | None) -> str | None:
    """The same for a list, where no name means every domain."""
    return None if name is None else stored_domain(engine, name)
