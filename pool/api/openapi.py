"""The OpenAPI description, drawn from the same types that parse requests."""

import inspect
from importlib.metadata import version
from typing import Any, get_type_hints

import msgspec

from participants.protocol.messages import MESSAGE_TYPE, Payload
from participants.protocol.reads import SCHEME, Read
from participants.protocol.replies import Refused
from pool.api.routes import REFUSAL_STATUSES, ROUTES, Route
from rules.messages.message import BODIES

_REFERENCE = "#/components/schemas/{name}"


def describe_api() -> dict[str, Any]:
    schemas: dict[str, Any] = {}
    for kind in (Payload, Read, *BODIES.values()):
        _schema(kind, schemas)
    paths: dict[str, Any] = {
        "/readyz": {
            "get": {
                "summary": "Do the store and the tick work?",
                "responses": {"200": {"description": "They do"}, "503": {"description": "One has failed"}},
            }
        },
        "/healthz": {
            "get": {"summary": "Is the daemon alive?", "responses": {"200": {"description": "It is"}}}
        },
    }
    for route in ROUTES:
        paths.setdefault(route.path, {})[route.method.lower()] = _operation(route, schemas)
    kinds = ", ".join(f"`{kind}`: {body.__name__}" for kind, body in BODIES.items())
    signed_read = {"type": "http", "scheme": SCHEME, "description": "A DSSE envelope of a Read, in base64."}
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "reservepool",
            "version": version("reservepool"),
            "description": f"A message is a DSSE envelope of the type {MESSAGE_TYPE} around a Payload. "
            f"The schema of its body goes by its kind: {kinds}.",
        },
        "paths": paths,
        "components": {"schemas": schemas, "securitySchemes": {"signedRead": signed_read}},
    }


def _operation(route: Route, schemas: dict[str, Any]) -> dict[str, Any]:
    result = get_type_hints(route.handler)["return"]
    content = {"application/x-ndjson": {}} if result is bytes else _json(result, schemas)
    query = msgspec.json.schema(route.query)["$defs"][route.query.__name__]
    operation: dict[str, Any] = {
        "operationId": route.handler.__name__,
        "summary": inspect.getdoc(route.handler),
        "parameters": [
            {"name": name, "in": "query", "required": name in query["required"], "schema": schema}
            for name, schema in query["properties"].items()
        ],
        "responses": {
            "200": {"description": "Done", "content": content},
            **{
                str(status.value): {"description": status.phrase, "content": _json(Refused, schemas)}
                for status in REFUSAL_STATUSES
            },
        },
    }
    if route.body:
        operation["requestBody"] = {"required": True, "content": _json(route.body, schemas)}
    if route.roles:
        operation |= {"security": [{"signedRead": []}], "description": f"Roles: {', '.join(route.roles)}."}
    return operation


def _json(kind: type, schemas: dict[str, Any]) -> dict[str, Any]:
    return {"application/json": {"schema": _schema(kind, schemas)}}


def _schema(kind: object, schemas: dict[str, Any]) -> dict[str, Any]:
    (schema,), components = msgspec.json.schema_components([kind], ref_template=_REFERENCE)
    for component in components.values():
        for field in component["properties"].values():
            # Python's spelling of "end of text" is not JSON Schema's.
            if "pattern" in field:
                field["pattern"] = field["pattern"].replace(r"\Z", "$")
    schemas |= components
    return schema
