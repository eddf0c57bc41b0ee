"""schemathesis on the API's own description, signed and unsigned. FUZZ_SCALE=20 makes a long run."""

import itertools
import os
from collections import Counter
from contextlib import suppress

import requests
import schemathesis
from hypothesis import Phase, given, settings
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from pool.api.limits import Limiter
from pool.api.openapi import describe_api
from tests.pool.api.parties import signed_headers
from tests.pool.api.serving import served

EXAMPLES = 5 * int(os.environ.get("FUZZ_SCALE", 1))
CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]


def test_no_generated_request_gets_a_server_error_or_an_undescribed_reply(pool):
    pool.open_first_day()
    pool.request("birch", 10)
    pool.run_until("02 10:00")
    pool.witness()
    statuses = Counter()

    def sign(request):
        body = request.body.encode() if isinstance(request.body, str) else request.body or b""
        request.headers.update(signed_headers(pool, f"{request.method} {request.path_url}", body=body))
        return request

    # A clock that races, so that the budget never hides a route.
    with served(pool, limiter=Limiter(itertools.count().__next__)) as url, requests.Session() as session:
        session.trust_env = False
        for found, mode in itertools.product(
            schemathesis.openapi.from_dict(describe_api()).get_all_operations(), GenerationMode
        ):

            @settings(max_examples=EXAMPLES, phases=[Phase.generate])
            @given(found.ok().as_strategy(mode))
            def check(case):
                for auth in (None, sign):
                    response = case.call(url, session=session, auth=auth)
                    statuses[response.status_code] += 1
                    case.validate_response(response, checks=CHECKS)

            with suppress(Unsatisfiable):
                check()
    print(dict(statuses))
    assert {200, 400, 401, 422} <= statuses.keys()
