"""The two ways in which a request can fail."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """The input is wrong. The command line exits with 2.

    The message says what is wrong, where, and what would work.

    Examples:
        >>> from porewise.data import InputError, load_case
        >>> try:
        ...     load_case("glucose", {"operation.pressure": 5})
        ... except InputError as error:
        ...     print(error)
        glucose.toml: operation.pressure is 5, which has no unit. Write it like "20 bar".
    """


class NoSolutionError(RuntimeError):
    """The input is valid, but no physical solution was found. The command line exits with 3.

    The message names the limit that was met, where one is known.

    Examples:
        >>> from porewise.data import NoSolutionError
        >>> from porewise.flowsheets import simulate
        >>> try:
        ...     simulate("bsa", {"operation.pressure": None, "operation.flux": "100 L/(m^2*h)"})
        ... except NoSolutionError as error:
        ...     print("limiting flux" in str(error))
        True
    """


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    by_lowercase = {choice.lower(): choice for choice in choices}
    longer = [choice for choice in by_lowercase if "_" in word and choice.endswith(f"_{word.lower()}")]
    if nearest := longer or get_close_matches(word.lower(), by_lowercase, n=1, cutoff=0.7):
        return f"Did you mean {by_lowercase[nearest[0]]}?"
    names = list(by_lowercase.values())
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put a file's name before the message of any failure inside."""
    try:
        yield
    except (InputError, NoSolutionError) as error:
        if str(error).startswith(f"{name}: "):
            raise
        raise type(error)(f"{name}: {error}") from None


@contextmanager
def inside(table: str) -> Iterator[None]:
    """Say after the message of any bad input that it stands in this table of the case."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{error} (In {table}.)") from None
