"""Systems whose terms are derivatives of the fields, or of pointwise functions of them."""

import dataclasses
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor._numba.callbacks import Callback, call_from_python
from wfmor.checks import FloatArray
from wfmor.models.reactions import TunedReaction, argument_names, compile_functions, failure
from wfmor.models.signals import signals_in, values_at
from wfmor.models.terms import (
    INSULATED,
    Boundary,
    Coefficient,
    Ends,
    LinearTerm,
    Parameters,
    PointwiseFunction,
    PointwiseTerm,
    Term,
    Wall,
    check_coefficient,
    check_derivative,
    checked_boundary,
    ends_of,
    evaluate,
    walls_of,
)

#: Arguments of ``solve`` and ``train`` and attributes of a trajectory, which a name must not hide.
RESERVED = {
    *("case", "recipe", "modes", "tolerance", "progress", "times", "workers", "fronts_only"),
    *("x", "t", "fronts", "parameters", "field", "states", "state", "save", "at", "steps"),
}

#: The package's own systems by name. Files and pickles refer to them, and hold no copy.
BUILT_IN: dict[str, "System"] = {}


def _built_in(name: str) -> "System":
    return BUILT_IN[name]


def _no_reaction() -> float:
    return 0.0


class Coefficients(NamedTuple):
    """A system's numbers at one set of parameters."""

    mu: FloatArray  # the parameters μ themselves, in the system's order, and then the time
    linear: FloatArray  # q_ν(μ) for each of the ``linear_terms``
    pointwise: FloatArray  # c_k(μ) for each of the ``pointwise_terms``
    constant: FloatArray  # q_ν, and then q_ν times each of the ``wall_parameters``
    walls: FloatArray  # the left and the right wall of each field; 0 if it holds nothing


@dataclass(frozen=True, eq=False)
class System:
    """A system of equations on a line, apart from its grid and its initial state.

    Parameters
    ----------
    name : identifies the system in saved files.
    fields : names of the unknown functions. Fronts are tracked in the first.
    parameters : every parameter's name and default value.
    terms : a list of :class:`Term`.
    reaction : short for terms that share one pointwise function, which numba compiles. It takes
        numbers and returns one. Each argument is named after the field or parameter that it stands
        for, or is ``x`` or ``t``. A global that it reads counts with the value that it has at
        the time of the solve.
    yields : by field, how much of the reaction each receives. Coefficients as in :class:`Term`.
    boundary : ``"periodic"``, or ``"insulated"`` for a zero gradient half a cell beyond the first
        and the last grid point. Nothing diffuses through there, but advection does pass. Or, by
        field, a pair for the left and the right wall: ``"insulated"``, or a value to hold, which
        may be the name of a parameter.
    check : raises ``ValueError`` for a dictionary of parameters that makes no sense.

    Examples
    --------
    Nagumo's equation, ∂u/∂t = ∂²u/∂x² + u (1 - u) (u - a):

    >>> import wfmor
    >>> nagumo = wfmor.System(
    ...     name="nagumo",
    ...     fields=["u"],
    ...     parameters={"a": 0.25},
    ...     terms=[wfmor.Term("u", 2, 1.0)],
    ...     reaction=lambda u, a: u * (1 - u) * (u - a),
    ...     yields={"u": 1.0},
    ...     boundary="insulated",
    ... )
    """

    name: str
    fields: Sequence[str]
    parameters: Mapping[str, float]
    terms: Sequence[Term]
    reaction: PointwiseFunction | None = None
    yields: Mapping[str, Coefficient] = dataclasses.field(default_factory=dict)
    boundary: Boundary = "periodic"
    check: Callable[[Parameters], None] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.fields, str) or not self.fields:
            raise ValueError(f"fields must be a list of names such as ['u'], not {self.fields!r}")
        defaults = {name: checks.number(name, value) for name, value in self.parameters.items()}
        # Keep copies, so that a later change of the caller's lists does not reach the system.
        object.__setattr__(self, "fields", tuple(self.fields))
        object.__setattr__(self, "terms", tuple(self.terms))
        object.__setattr__(self, "yields", dict(self.yields))
        object.__setattr__(self, "parameters", MappingProxyType(defaults))
        self._check_names()
        boundary = checked_boundary(self.boundary, self.fields, list(defaults))
        object.__setattr__(self, "boundary", boundary)
        self._check_terms()
        self._check_functions()
        self.coefficients(self.resolve({}))

    def _check_names(self) -> None:
        names = [*self.fields, *self.parameters]
        for name in names:
            if not str(name).isidentifier() or name in RESERVED or names.count(name) > 1:
                raise ValueError(f"the name {name!r} is taken or is no identifier; choose another")

    def _check_terms(self) -> None:
        for name, coefficient in self.yields.items():
            checks.choice("field", name, self.fields)
            check_coefficient(coefficient, dict(self.parameters), self.fields)
        for term in self.terms:
            check_derivative(term)
            checks.choice("field", term.target, self.fields)
            if term.source is not None and not callable(term.source):
                checks.choice("field", term.source, self.fields)
            check_coefficient(term.coefficient, dict(self.parameters), self.fields)

    def _check_functions(self) -> None:
        if self.reaction is not None and not callable(self.reaction):
            raise ValueError(
                "reaction must be one function; write each other one as Term(field, 0, "
                "coefficient, source=function)"
            )
        if (self.reaction is not None) != bool(self.yields):
            raise ValueError("a reaction and its yields go together; give both or neither")
        for function in self.own_functions:
            for name in argument_names(function):
                checks.choice("argument of the reaction", name, self.arguments)

    def __reduce__(self) -> tuple[Callable[..., "System"], tuple[object, ...]]:
        if self.is_built_in:
            return _built_in, (self.name,)
        arguments = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        arguments["parameters"] = dict(self.parameters)  # a read-only view cannot be pickled
        return System, tuple(arguments.values())

    # What the system consists of.

    @property
    def is_built_in(self) -> bool:
        return BUILT_IN.get(self.name) is self

    @property
    def burns(self) -> bool:
        """Whether this is the wildfire, which has units, arrival times, and winds that change."""
        return BUILT_IN.get("wildfire") is self

    @cached_property
    def ends(self) -> Ends:
        """The boundary as numbers."""
        return ends_of(self.boundary, len(self.fields))

    @cached_property
    def walls(self) -> list[Wall]:
        return walls_of(self.boundary, len(self.fields))

    @cached_property
    def wall_parameters(self) -> list[str]:
        """The parameters at whose values a wall holds a field."""
        return [name for name in self.parameters if name in self.walls and name != INSULATED]

    @property
    def arguments(self) -> list[str]:
        """What a pointwise function may take: first what varies along the strip, then the rest."""
        return [*self.fields, "x", *self.parameters, "t"]

    @cached_property
    def taken(self) -> set[str]:
        """The ``arguments`` that some function does take."""
        return {name for function in self.functions for name in argument_names(function)}

    @property
    def uses_x(self) -> bool:
        return "x" in self.taken

    @property
    def uses_t(self) -> bool:
        return "t" in self.taken

    @cached_property
    def functions(self) -> list[PointwiseFunction]:
        """The pointwise functions, each once, with the reaction first. There is at least one."""
        sources = [self.reaction, *(term.source for term in self.terms)]
        distinct = dict.fromkeys(source for source in sources if callable(source))
        return list(distinct) or [_no_reaction]

    @property
    def own_functions(self) -> list[PointwiseFunction]:
        """The ``functions`` that the user wrote."""
        return [function for function in self.functions if not isinstance(function, TunedReaction)]

    @cached_property
    def linear_terms(self) -> list[LinearTerm]:
        """The terms whose source is a field: the A_ν of the paper's equation (3.3)."""
        found = []
        for term in self.terms:
            if not callable(term.source):
                target = self.fields.index(term.target)
                source = self.fields.index(term.source or term.target)
                found.append(LinearTerm(target, source, term.derivative))
        return found

    @cached_property
    def pointwise_terms(self) -> list[PointwiseTerm]:
        """Each field's yield of the reaction, and then the terms whose source is a function."""
        found = [PointwiseTerm(target, 0, 0) for target in range(len(self.fields))]
        for term in self.terms:
            if callable(term.source):
                target = self.fields.index(term.target)
                function = self.functions.index(term.source)
                found.append(PointwiseTerm(target, function, term.derivative))
        return found

    @cached_property
    def reactions(self) -> list[int]:
        """The indices of the functions that a front may live on: no flux, and none of x or t."""
        first = 0 if self.reaction else len(self.fields)  # without one, the yields are all zero
        found = set()
        for term in self.pointwise_terms[first:]:
            names = argument_names(self.functions[term.function])
            if term.derivative == 0 and "x" not in names and "t" not in names:
                found.add(term.function)
        return sorted(found)

    @cached_property
    def differentiated(self) -> set[int]:
        """The fields of which a derivative is taken, also inside a flux."""
        found = {term.source for term in self.linear_terms if term.derivative}
        for term in self.pointwise_terms:
            if term.derivative:
                names = argument_names(self.functions[term.function])
                found.update(k for k, field in enumerate(self.fields) if field in names)
        return found

    @cached_property
    def term_coefficients(self) -> list[Coefficient]:
        """Those of the ``linear_terms`` and then of the ``pointwise_terms``, as they were given."""
        linear = [term.coefficient for term in self.terms if not callable(term.source)]
        yields = [self.yields.get(field, 0.0) for field in self.fields]
        others = [term.coefficient for term in self.terms if callable(term.source)]
        return [*linear, *yields, *others]

    # The system at given parameters.

    def resolve(self, given: Mapping[str, object]) -> Parameters:
        """Check the ``given`` parameters, and fill in the defaults."""
        parameters = dict(self.parameters)
        for name, value in given.items():
            if name not in parameters:
                checks.choice("parameter", name, parameters)
            parameters[name] = checks.number(name, value)
        if self.check is not None:
            self.check(parameters)
        return parameters

    def describe(self, parameters: Parameters) -> str:
        """Name the parameters that differ from their defaults, for a message."""
        calm = (0, 0)  # no wind, on a plane
        changed = {
            name: value
            for name, value in parameters.items()
            if value not in (self.parameters[name], calm)
        }
        return checks.describe(changed) or "the default parameters"

    def listed(
        self, parameters: Mapping[str, ArrayLike], t: ArrayLike, evaluated: Sequence[ArrayLike]
    ) -> list[ArrayLike]:
        """List all that ``Coefficients`` holds, given the values of the ``term_coefficients``.

        Each is a number, or an array over time.
        """
        linear = evaluated[: len(self.linear_terms)]
        constant = list(linear)
        for name in self.wall_parameters:
            constant += [np.multiply(parameters[name], q) for q in linear]
        walls: list[ArrayLike] = []
        for wall in self.walls:
            if isinstance(wall, str):
                walls.append(0.0 if wall == INSULATED else parameters[wall])
            else:
                walls.append(wall)
        return [*parameters.values(), t, *evaluated, *constant, *walls]

    def numbers(self, parameters: Parameters, t: float = 0.0) -> FloatArray:
        """Evaluate and check the coefficient of every term, and return all that is ``listed``."""
        evaluated = [evaluate(coefficient, parameters) for coefficient in self.term_coefficients]
        for term, value in zip(self.linear_terms, evaluated, strict=False):
            if term.derivative == 2 and term.target == term.source and -np.inf < value < 0:
                raise ValueError(
                    f"the diffusion coefficient of {self.fields[term.target]} is {value:g}; "
                    "it must not be negative"
                )
        values = np.array(self.listed(parameters, t, evaluated), np.float64)
        if not np.isfinite(values).all():
            raise ValueError(f"a coefficient is not finite at {checks.describe(parameters)}")
        return values

    @cached_property
    def _parts(self) -> list[slice]:
        """Where each part of ``Coefficients`` lies among the ``numbers``."""
        n_linear = len(self.linear_terms)
        n_constant = n_linear * (1 + len(self.wall_parameters))
        sizes = [len(self.parameters) + 1, n_linear, len(self.pointwise_terms), n_constant]
        bounds = itertools.accumulate([0, *sizes, len(self.walls)])
        return [slice(first, end) for first, end in itertools.pairwise(bounds)]

    def unpack(self, numbers: FloatArray) -> Coefficients:
        """Name the parts of the ``numbers``. They are views, and so follow any change of those."""
        return Coefficients(*(numbers[part] for part in self._parts))

    def coefficients(self, parameters: Parameters, t: float = 0.0) -> Coefficients:
        """The system's numbers at the time ``t``."""
        return self.unpack(self.numbers(values_at(parameters, t), t))

    def pointwise_matrix(self, coefficients: Coefficients, derivative: int) -> FloatArray:
        """(n_fields, n_functions): how much each field gets of this derivative of each function."""
        matrix = np.zeros((len(self.fields), len(self.functions)))
        for term, value in zip(self.pointwise_terms, coefficients.pointwise, strict=True):
            if term.derivative == derivative:
                matrix[term.target, term.function] += value
        return matrix

    @property
    def compiled(self) -> Callback:
        """All ``functions`` as one C function over many points."""
        if len(self.functions) == 1 and isinstance(self.reaction, TunedReaction):
            return self.reaction.compiled
        subject = "the reaction" if len(self.functions) == 1 else "a function"
        what = f"{subject} of {self.name!r}"
        return compile_functions(self.functions, self.arguments, len(self.fields) + 1, what)

    def sources(
        self,
        states: FloatArray,
        parameters: Parameters,
        x: ArrayLike | None = None,
        t: ArrayLike | None = None,
    ) -> FloatArray:
        """Evaluate every function on ``states`` (n_fields, ...), giving (n_functions, ...).

        ``x`` says where the states are, and is broadcast to (...). ``t`` says when: one time, or
        one for each ``states[:, i]``. Each is needed only if a function depends on it.
        """
        z = np.asarray(states, dtype=np.float64)
        if len(z) != len(self.fields):
            raise ValueError(f"states must have {len(self.fields)} fields, not shape {z.shape}")
        depends_on_time = self.uses_t or not self.taken.isdisjoint(signals_in(parameters))
        for name, value, is_needed in (("x", x, self.uses_x), ("t", t, depends_on_time)):
            if is_needed and value is None:
                raise ValueError(f"a function of {self.name!r} depends on {name}; pass {name}=...")
        if self.uses_x:
            z = np.concatenate([z, np.broadcast_to(np.asarray(x), z.shape[1:])[None]])

        address = self.compiled.address
        times = np.asarray(t if depends_on_time else 0.0, float)
        if times.ndim == 0:
            return self._sources_at(address, z, parameters, float(times))
        moments = zip(z.swapaxes(0, 1), times.tolist(), strict=True)
        each = [self._sources_at(address, state, parameters, time) for state, time in moments]
        return np.stack(each, axis=1)

    def _sources_at(
        self, address: int, points: FloatArray, parameters: Parameters, time: float
    ) -> FloatArray:
        """Call the compiled functions on the fields at some ``points``, with their x below."""
        now = values_at(parameters, time)
        mu = np.array([*(now[name] for name in self.parameters), time], float)
        rows = np.ascontiguousarray(points).reshape(len(points), -1)
        out = np.empty((len(self.functions), *points.shape[1:]))
        call_from_python(address, rows, rows.shape[1], mu, out)
        return out

    def react(
        self,
        states: FloatArray,
        parameters: Parameters,
        x: ArrayLike | None = None,
        t: ArrayLike | None = None,
    ) -> FloatArray:
        """Evaluate the reaction alone, like :meth:`sources`. The result has the shape (...)."""
        return self.sources(states, parameters, x, t)[0]

    def explain_reaction(
        self, state: FloatArray, parameters: Parameters, x: float, t: float
    ) -> str:
        """Say how a function fails at a ``state`` (n_fields,), and what to do about it."""
        point = dict(zip(self.fields, state.tolist(), strict=True))
        results = self.sources(state[:, None], parameters, x, t)[:, 0]
        k = int(np.isfinite(results).argmin())
        subject = "the reaction" if len(results) == 1 else f"function {k + 1}"
        arguments = point | values_at(parameters, t) | {"x": x, "t": t}
        what_happens = failure(self.functions[k], arguments, results[k])
        return (
            f"{subject} of {self.name!r} {what_happens} where {checks.describe(point)}. Steps "
            "overshoot the true range a little, so define it there too, for example through "
            f"max({self.fields[0]}, 0)"
        )
