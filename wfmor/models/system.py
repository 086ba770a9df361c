"""Systems whose terms are derivatives of the fields, or of pointwise functions of them."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from wfmor import checks
from wfmor._numba.callbacks import Callback, call_from_python
from wfmor.checks import FloatArray
from wfmor.models.reactions import TunedReaction, argument_names, compile_functions, failure
from wfmor.models.terms import (
    Boundary,
    Coefficient,
    Ends,
    LinearTerm,
    Parameters,
    PointwiseFunction,
    PointwiseTerm,
    Term,
    check_coefficient,
    check_derivative,
    checked_boundary,
    ends_of,
    evaluate,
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

    mu: FloatArray  # the parameters μ themselves, in the system's order
    linear: FloatArray  # q_ν(μ) for each of the ``linear_terms``
    pointwise: FloatArray  # c_k(μ) for each of the ``pointwise_terms``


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
        for. A global that it reads counts with the value that it has at the time of the solve.
    yields : by field, how much of the reaction each receives. Coefficients as in :class:`Term`.
    boundary : ``"periodic"``, or ``"insulated"`` for a zero gradient half a cell beyond the first
        and the last grid point. Nothing diffuses through there, but advection does pass. Or, by
        field, a pair for the left and the right wall: ``"insulated"``, or a value to hold.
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
        object.__setattr__(self, "boundary", checked_boundary(self.boundary, self.fields))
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
                checks.choice("argument of the reaction", name, [*self.fields, *self.parameters])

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
        """The indices of the functions that are reactions, and not only fluxes."""
        first = 0 if self.reaction else len(self.fields)  # without one, the yields are all zero
        terms = self.pointwise_terms[first:]
        return sorted({term.function for term in terms if term.derivative == 0})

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

    def coefficients(self, parameters: Parameters) -> Coefficients:
        """Evaluate the coefficient of every term."""
        evaluated = [evaluate(coefficient, parameters) for coefficient in self.term_coefficients]
        for term, value in zip(self.linear_terms, evaluated, strict=False):
            if term.derivative == 2 and term.target == term.source and -np.inf < value < 0:
                raise ValueError(
                    f"the diffusion coefficient of {self.fields[term.target]} is {value:g}; "
                    "it must not be negative"
                )
        values = np.array([*parameters.values(), *evaluated], np.float64)
        if not np.isfinite(values).all():
            raise ValueError(f"a coefficient is not finite at {checks.describe(parameters)}")
        first_linear = len(parameters)
        first_pointwise = first_linear + len(self.linear_terms)
        return Coefficients(
            mu=values[:first_linear],
            linear=values[first_linear:first_pointwise],
            pointwise=values[first_pointwise:],
        )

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
        names = [*self.fields, *self.parameters]
        what = f"{subject} of {self.name!r}"
        return compile_functions(self.functions, names, len(self.fields), what)

    def sources(self, states: FloatArray, parameters: Parameters) -> FloatArray:
        """Evaluate every function on ``states`` (n_fields, ...), giving (n_functions, ...)."""
        z = np.ascontiguousarray(states, dtype=np.float64)
        if len(z) != len(self.fields):
            raise ValueError(f"states must have {len(self.fields)} fields, not shape {z.shape}")
        mu = np.array([parameters[name] for name in self.parameters], float)
        out = np.empty((len(self.functions), *z.shape[1:]))
        call_from_python(self.compiled.address, z.reshape(len(z), -1), z[0].size, mu, out)
        return out

    def react(self, states: FloatArray, parameters: Parameters) -> FloatArray:
        """Evaluate the reaction on ``states`` (n_fields, ...); the result has the shape (...)."""
        return self.sources(states, parameters)[0]

    def explain_reaction(self, state: FloatArray, parameters: Parameters) -> str:
        """Say how a function fails at a ``state`` (n_fields,), and what to do about it."""
        point = dict(zip(self.fields, state.tolist(), strict=True))
        results = self.sources(state[:, None], parameters)[:, 0]
        k = int(np.isfinite(results).argmin())
        subject = "the reaction" if len(results) == 1 else f"function {k + 1}"
        what_happens = failure(self.functions[k], point | parameters, results[k])
        return (
            f"{subject} of {self.name!r} {what_happens} where {checks.describe(point)}. Steps "
            "overshoot the true range a little, so define it there too, for example through "
            f"max({self.fields[0]}, 0)"
        )
