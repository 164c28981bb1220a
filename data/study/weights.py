"""How much each reading counts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..cases.specification import Specification
from ..errors import InputError, suggestion
from ..lab.tables.values import stated_error
from .experiments import Reading, measured_quantity


def error_scales(case: Specification, readings: Sequence[Reading]) -> tuple[NDArray[np.float64], bool]:
    """What each residual is divided by, and whether these are stated standard deviations.

    Without stated errors, one kind of measurement is not weighted, and each of several at first by its size.
    """
    errors = _stated(case, readings)
    if any(error is not None for error in errors):
        for reading, error in zip(readings, errors):
            if error is None:
                raise InputError(
                    f"{reading.where}: {reading.quantity} has no error, while other measurements do. "
                    f"Fill it in, or give fit.errors.{reading.quantity}."
                )
        return np.array(errors), True
    values, scales = np.array([reading.value for reading in readings]), np.ones(len(readings))
    kinds = kinds_of(readings)
    for rows in kinds if len(kinds) > 1 else ():
        scales[rows] = np.sqrt(np.mean(values[rows] ** 2)) or 1.0
    return scales, False


def swamped_fractions(
    readings: Sequence[Reading], kinds: list[list[int]], errors: NDArray[np.float64]
) -> Iterator[str]:
    """A warning where "10 %" was likely meant as relative, but was taken as points of a mass fraction."""
    for rows in kinds:
        first = readings[rows[0]]
        is_fraction = "concentration" in first.quantity and not first.value.unit
        if is_fraction and all(errors[row] > 10 * abs(readings[row].value) for row in rows):
            yield (
                f"The error of the {first.quantity.replace('_', ' ')} is over ten times every measurement, so these "
                "count for nothing. The error of a mass fraction is in points, and not relative to it."
            )


def kinds_of(readings: Sequence[Reading]) -> list[list[int]]:
    """The positions of the readings of each quantity."""
    kinds = defaultdict(list)
    for position, reading in enumerate(readings):
        kinds[reading.quantity, reading.value.unit].append(position)
    return list(kinds.values())


def _stated(case: Specification, readings: Sequence[Reading]) -> list[float | None]:
    assert case.fit is not None
    given = {measured_quantity(name, case): (name, error) for name, error in case.fit.errors.items()}
    measured = {reading.quantity for reading in readings}
    for quantity in given.keys() - measured:
        name = given[quantity][0]
        raise InputError(f"fit.errors.{name} names nothing that the data measure. {suggestion(name, sorted(measured))}")
    errors = [reading.error for reading in readings]
    for index, reading in enumerate(readings):
        if reading.error is None and reading.quantity in given:
            name, written = given[reading.quantity]
            try:
                errors[index] = stated_error(written, reading.value)
            except ValueError as error:
                raise InputError(f"fit.errors.{name} {error}") from None
    return errors
