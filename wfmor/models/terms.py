"""What a system is written with: terms, their coefficients, and the ends of the strip."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray

Parameters = dict[str, float]
#: A number, the name of a parameter, or a function of the dictionary of parameters.
Coefficient = float | str | Callable[[Parameters], float]
#: A function of the fields' values at one point, of parameters, and of ``x`` and ``t``.
PointwiseFunction = Callable[..., float]
#: ``"insulated"``, or the value at which a field is held: a number, or the name of a parameter.
Wall = str | float
#: ``"periodic"``, ``"insulated"``, or the left and the right wall of each field.
Boundary = str | Mapping[str, Sequence[Wall]]

INSULATED = "insulated"


@dataclass(frozen=True)
class Term:
    """One term: ``d(target)/dt += coefficient * d^derivative(source)/dx^derivative``.

    ``derivative`` is 0, 1 or 2. ``coefficient`` is a number, the name of a parameter, or a function
    of the dictionary of parameters. ``source`` is a field, by default the target itself. Or it is a
    pointwise function, written like a :class:`System`'s reaction, under a derivative of order 0 (a
    reaction) or 1 (a flux).

    Examples
    --------
    The two terms of Burgers' equation, ∂u/∂t = ν ∂²u/∂x² - ½ ∂(u²)/∂x:

    >>> from wfmor import Term
    >>> viscosity = Term("u", 2, "nu")
    >>> flux = Term("u", 1, -0.5, source=lambda u: u * u)
    """

    target: str
    derivative: int
    coefficient: Coefficient
    source: str | PointwiseFunction | None = None


class LinearTerm(NamedTuple):
    """A term whose source is a field. Both fields are given by their index."""

    target: int
    source: int
    derivative: int


class PointwiseTerm(NamedTuple):
    """A term whose source is a pointwise function, given by its index in ``System.functions``."""

    target: int
    function: int
    derivative: int


class Ends(NamedTuple):
    """The ends of a strip: whether they are joined, and else the ``walls`` (n_fields, 2).

    A wall is the value at which the field is held there, or NaN where it is insulated. It is 0 if
    that value is a parameter, whose part is added separately.
    """

    periodic: bool
    walls: FloatArray


def insulated_ends(n_fields: int) -> Ends:
    """Ends at which every field has a zero gradient."""
    return Ends(periodic=False, walls=np.full((n_fields, 2), np.nan))


def evaluate(coefficient: Coefficient, parameters: Parameters) -> float:
    """Return a coefficient's value at these ``parameters``."""
    if isinstance(coefficient, str):
        return parameters[coefficient]
    if callable(coefficient):
        return coefficient(parameters)
    return coefficient


def check_derivative(term: Term) -> None:
    """Refuse a derivative that the solver cannot take."""
    if checks.count("a term's derivative", term.derivative, 0) > 2:
        raise ValueError(
            f"a term's derivative must be from 0 to 2, not {term.derivative}: "
            "wfmor cannot state higher derivatives"
        )
    if callable(term.source) and term.derivative == 2:
        raise ValueError(
            "a function as a term's source takes a derivative of order 0 or 1, not 2: "
            "wfmor cannot state nonlinear diffusion"
        )


def check_coefficient(
    coefficient: Coefficient, defaults: Parameters, fields: Sequence[str]
) -> None:
    """Refuse a coefficient that is not one number at the ``defaults`` of the parameters."""
    try:
        value = evaluate(coefficient, defaults)
    except KeyError as error:
        name = error.args[0]
        if name in fields:
            raise ValueError(
                f"a coefficient cannot be the field {name!r}: write a nonlinear term "
                "with a function as its source, as in Term('u', 1, -0.5, lambda u: u * u)"
            ) from None
        checks.choice("parameter", name, defaults)
        raise
    if np.ndim(value):
        raise ValueError(
            f"a coefficient must be one number, not {np.size(value)}: wfmor cannot state one "
            "that varies in x. Put that into the term's source, as in lambda u, x: x * u"
        )
    checks.number("a coefficient", value)


def _checked_wall(field: str, wall: Wall, parameters: Sequence[str]) -> Wall:
    if isinstance(wall, str):
        return checks.choice("kind of wall or parameter", wall, [INSULATED, *parameters])
    if callable(wall):
        raise ValueError(
            f"a wall of {field} cannot be a function; name a parameter there, and give the "
            "function as that parameter's value in solve"
        )
    return checks.number(f"a wall of {field}", wall)


def checked_boundary(
    boundary: Boundary, fields: Sequence[str], parameters: Sequence[str]
) -> Boundary:
    """Return the name of a boundary, or else a dictionary with both walls of every field."""
    if not isinstance(boundary, Mapping):
        return checks.choice("boundary", boundary, ("periodic", "insulated"))
    walls: dict[str, Sequence[Wall]] = dict.fromkeys(fields, ("insulated", "insulated"))
    for field, pair in boundary.items():
        checks.choice("field", field, fields)
        if isinstance(pair, str) or np.shape(np.array(pair, object)) != (2,):
            raise ValueError(
                f"the boundary of {field} must be a pair such as (1.0, 'insulated'), not {pair!r}"
            )
        walls[field] = tuple(_checked_wall(field, wall, parameters) for wall in pair)
    return walls


def walls_of(boundary: Boundary, n_fields: int) -> list[Wall]:
    """List the left and the right wall of one field after another. Joined ends hold nothing."""
    if isinstance(boundary, Mapping):
        return [wall for pair in boundary.values() for wall in pair]
    return [INSULATED] * (2 * n_fields)


def ends_of(boundary: Boundary, n_fields: int) -> Ends:
    """Turn a checked ``boundary`` into numbers."""
    values = insulated_ends(n_fields).walls
    for j, wall in enumerate(walls_of(boundary, n_fields)):
        if wall != INSULATED:
            values.flat[j] = 0.0 if isinstance(wall, str) else wall
    return Ends(periodic=boundary == "periodic", walls=values)
