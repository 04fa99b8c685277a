"""Whatever is exported explains itself, with an example that pytest runs."""

import doctest
import inspect
import re

import pytest

import soilgrid


def exported(module):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from exported(value)
        elif callable(value):
            yield pytest.param(value, id=f"{module.__name__}.{name}")


PACKAGES = (soilgrid, soilgrid.models, soilgrid.geostats, soilgrid.grid, soilgrid.standards)


@pytest.mark.parametrize("public", [case for package in PACKAGES for case in exported(package)])
def test_has_a_description_and_an_example_with_a_result(public):
    text = public.__doc__ or ""
    assert re.match(r"\s*[^\s>]", text), "no description"
    assert any(example.want for example in doctest.DocTestParser().get_examples(text)), "no example"
    collected = doctest.DocTestFinder().find(inspect.getmodule(public))
    assert text in [test.docstring for test in collected], "the example is not collected"
