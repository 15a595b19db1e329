"""Messages stay short, whatever they quote."""

import functools
import pickle

import numpy as np
import pytest

from niching_mcl.core.declarations import Declaration
from niching_mcl.core.errors import MAX_MESSAGE, MAX_QUOTE, MapError, ParameterError, quoted


class Unprintable:
    """Stands far inside a value, where a bounded message never gets."""

    def __repr__(self):
        raise AssertionError("the whole value was printed")


def endless_list():
    value = []
    value.append(value)
    return value


HUGE = {
    "long list": lambda: [*range(1000), Unprintable()],
    "long mapping": lambda: {"key": "x" * 1000, "last": Unprintable()},
    "deep list": lambda: functools.reduce(lambda inner, _: [inner], range(500), Unprintable()),
    "list in itself": endless_list,
    "text": lambda: "x" * 10**6,
    "whole number": lambda: -(16**100_000),
}


@pytest.mark.parametrize("value", ["it's", 1.5, None, [1, "a", (2, 3)], {"a": [True]}, b"x", np.array(2.0)])
def test_a_small_value_is_quoted_as_python_does(value):
    assert quoted(value) == repr(value)


@pytest.mark.parametrize("kind", HUGE)
@pytest.mark.parametrize("declaration", [(True,), (1,), (1.0,), ("a", 0, 0, ("a", "b"))], ids=str)
def test_a_huge_value_is_refused_without_printing_it(kind, declaration):
    default, *details = declaration
    with pytest.raises(ParameterError, match="parameter name must be") as refusal:
        Declaration("name", default, "", *details).checked(HUGE[kind]())
    assert len(str(refusal.value)) < MAX_QUOTE + 60


def test_a_long_message_keeps_both_ends_also_from_a_worker():
    message = str(pickle.loads(pickle.dumps(MapError(f"cannot read {'x' * 10**6}: the name is too long"))))
    assert len(message) <= MAX_MESSAGE
    assert message.startswith("cannot read x") and message.endswith("x: the name is too long")
