"""The docstrings of the public names, and their examples."""

import doctest
import sys

import pytest

from porewise import models
from porewise.models.solver.plugin.default import as_default_solver

DEFINED_HERE = [name for name in models.__all__ if getattr(models, name).__module__.startswith("porewise.models")]
BLOCKS = ["MembraneBatch", "MembraneCell", "MembraneCosting", "MembraneModule", "SolutionProperties"]


@pytest.mark.parametrize("name", DEFINED_HERE)
def test_its_example_passes_on_its_own(name):
    example = doctest.DocTestParser().get_doctest(getattr(models, name).__doc__, {}, name, None, None)
    with as_default_solver():  # This puts back the solvers' names, which one example takes over.
        failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted == len(example.examples) > 0 and not failed


@pytest.mark.parametrize("name", BLOCKS)
def test_a_block_has_its_data_classs_docstring_with_every_option(name):
    block = getattr(models, name)
    data = getattr(sys.modules[block.__module__], f"{name}Data")
    assert block.__doc__ == data.__doc__
    idaes_base = next(base for base in data.__mro__ if base.__module__.startswith("idaes"))
    assert [option for option in data.CONFIG if f" {option} (" not in block.__doc__] == list(idaes_base.CONFIG)
