"""Fixtures that repeat a test for every interface or algorithm."""

import pytest

from tests import interfaces

pytest.register_assert_rewrite("tests.checks")


@pytest.fixture(scope="session", params=["Python", "Polars", "DuckDB"])
def interface(request):
    return getattr(interfaces, request.param)()


@pytest.fixture(params=["auto", "smawk", "divide", "fisher"])
def algorithm(request):
    return request.param
