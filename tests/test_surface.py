"""The public surface, which is kept for good. Add lines to data/surface.txt; never change one."""

import inspect
from pathlib import Path

import duckdb
import polars as pl

import voptimal
from voptimal._cli.main import _voptimal as command


def signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def members(name, owner):
    for member in dir(type(owner)):
        if not member.startswith("_"):
            value = getattr(owner, member)
            yield signature(f"{name}.{member}", value) if callable(value) else f"{name}.{member}"


def surface():
    for name in voptimal.__all__:
        value = getattr(voptimal, name)
        if inspect.isclass(value):
            yield f"class {name}({', '.join(base.__name__ for base in value.__bases__)})"
        else:
            yield signature(name, value)
    yield from members("VOptimal", pl.col("x").voptimal)
    yield from members("ColumnStatistics", voptimal.analyze([1]))
    yield from members("scan", voptimal.scan(pl.DataFrame({"x": [1]}), "x"))
    with voptimal.register(duckdb.connect()) as connection:
        macros = connection.sql(
            "SELECT function_type, function_name, parameters FROM duckdb_functions() "
            "WHERE starts_with(function_name, 'voptimal') ORDER BY 2, 1"
        ).fetchall()
    yield from (f"{kind} {name}({', '.join(parameters)})" for kind, name, parameters in macros)
    for name, subcommand in sorted(command.commands.items()):
        yield f"voptimal {name} {' '.join('|'.join(p.opts) for p in subcommand.params)}"


def test_the_public_surface_is_as_released():
    released = (Path(__file__).parent / "data" / "surface.txt").read_text().splitlines()
    assert list(surface()) == released


def test_nothing_else_is_public():
    assert {name for name in vars(voptimal) if not name.startswith("_")} == set(voptimal.__all__)
