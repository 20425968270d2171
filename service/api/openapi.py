"""What the OpenAPI document says of every route: its keys, and the errors that no view raises itself."""

from typing import Any

from apiflask import APIFlask

from ingest.fields import MAX_ID_LENGTH
from service.api import problems, replies
from service.api.access import OPEN_ENDPOINTS

_MEANINGS = {
    "400": "The request cannot be read.",
    "401": "The key is missing or wrong.",
    "403": "The read key may not write; or, with no key set, the request is from another site or host.",
    "404": "There is no such thing.",
    "409": "The model cannot be used.",
    "413": "The body is too large.",
    "414": "The URI is too long.",
    "415": "The body is not sent as JSON.",
    "422": "A value is wrong. `detail` says which.",
    "429": "Over the rate limit, or too many wrong keys. `Retry-After` gives the seconds to wait.",
    "503": "There is no model yet, or the database is away.",
}


def describe_api(app: APIFlask) -> None:
    app.description = (
        "Recommendations and predicted ratings, learned from events and ratings. "
        "Ids are text, percent-encoded in paths. Errors are `application/problem+json`."
    )
    app.openapi_version = "3.1.0"
    app.security_schemes = {
        "Bearer": {"type": "http", "scheme": "bearer"},
        "ApiKey": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
    }
    app.config.update(
        AUTO_SERVERS=False,
        AUTO_OPERATION_ID=True,
        HTTP_ERROR_SCHEMA=replies.Problem,
        VALIDATION_ERROR_SCHEMA=replies.Problem,
    )
    app.spec_processor(_complete)


def _complete(document: Any) -> Any:
    open_ids = {f"get_{endpoint.replace('.', '_')}" for endpoint in OPEN_ENDPOINTS}
    for operations in document["paths"].values():
        for operation in operations.values():
            statuses = {status for status in operation["responses"] if status >= "400"}
            if operation["operationId"] not in open_ids:
                operation["security"] = [{"Bearer": []}, {"ApiKey": []}]
                statuses |= {"400", "401", "403", "414", "429", "503"}
            if any(parameter["in"] == "path" for parameter in operation["parameters"]):
                statuses.add("422")
            if "requestBody" in operation:
                operation["requestBody"]["required"] = True
                statuses |= {"413", "415"}
            for status in sorted(statuses):
                operation["responses"].pop(status, None)
                operation["responses"][status] = {"$ref": f"#/components/responses/{status}"}
            for parameter in operation["parameters"]:
                _complete_parameter(parameter)
    problem = {problems.MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    document["components"]["responses"] = {
        status: {"description": meaning, "content": problem} for status, meaning in _MEANINGS.items()
    }
    return document


def _complete_parameter(parameter: dict[str, Any]) -> None:
    schema = parameter["schema"]
    if parameter["in"] == "path" and schema["type"] == "string":
        schema.update(minLength=1, maxLength=MAX_ID_LENGTH)
    elif schema.pop("nullable", False):
        # A query string has no null: the parameter is left out instead.
        schema.pop("default", None)
