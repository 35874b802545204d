"""The bilevel function that users call."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from contractors.errors import InputError
from contractors.expressions.bounds import read_pieces
from contractors.expressions.conditions import Condition
from contractors.expressions.graph import Graph
from contractors.expressions.names import spelling
from contractors.expressions.reader import Reader, reading
from contractors.sets.base import Set
from intervalbb.model.bilevel_result import BilevelResult
from intervalbb.model.functions import FunctionReader, OnArrays, check_no_args
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.positions import by_position, with_named_start
from intervalbb.model.problem import Problem, listed
from intervalbb.model.scipy_forms import is_function, is_python_form, named_bounds
from intervalbb.solving.entry import entry_point
from intervalbb.variants.bilevel.players import Players
from intervalbb.variants.bilevel.search import solve_bilevel


@entry_point()
def bilevel(
    leader: Any,
    x_bounds: Any,
    follower: Any,
    y_bounds: Any,
    leader_constraints: Any = (),
    follower_constraints: Any = (),
    *,
    integers: Any = (),
    integrality: Any = None,
    args: Any = (),
    **options: Any,
) -> BilevelResult:
    """Encloses the least `leader` over x, and over the y that minimize `follower` for that x.

    Of several optimal replies, the one that suits the leader counts. Any constraint may mention
    both players' variables, but the follower heeds only its own. Python objectives are called as
    `f(x, y, *args)`, and Python constraints as `g(x, y)`. See `solve` for the options.
    """
    stated = leader, x_bounds, follower, y_bounds, leader_constraints, follower_constraints
    players = read_players(*stated, integers, integrality, args)
    has_named_x = isinstance(x_bounds, Mapping) and players.size > 0
    is_positional = not (has_named_x or isinstance(y_bounds, Mapping))
    names = [variable.name for variable in players.variables]
    named_options = with_named_start(options, names, is_positional)
    result = solve_bilevel(players, Options.for_variant(named_options, "bilevel", "widen"))
    return by_position(result) if is_positional else result


def read_players(
    leader: Any,
    x_bounds: Any,
    follower: Any,
    y_bounds: Any,
    leader_constraints: Any = (),
    follower_constraints: Any = (),
    integers: Any = (),
    integrality: Any = None,
    args: Any = (),
) -> Players:
    leaders, followers = listed(leader_constraints), listed(follower_constraints)
    sources = [leader, follower, *leaders, *followers]
    x_named, y_named = _named(x_bounds, sources, "x"), _named(y_bounds, sources, "y")
    if not y_named:
        raise InputError("y_bounds is empty: give the follower a variable, or use minimize")
    outer = {spelling(str(name)) for name in x_named}
    for name in y_named:
        if spelling(str(name)) in outer:
            raise InputError(f"{name} is in both x_bounds and y_bounds: it must be one player's")
    if not (is_function(leader) or is_function(follower)):
        check_no_args(args)
    bounds, size = {**x_named, **y_named}, len(x_named)
    bare = Problem(None, bounds, integers=integers, integrality=integrality)
    reader = _PlayerReader(bare._model, bounds, size, args)
    return Players(
        reader.model("leader", leader, leaders), reader.model("follower", follower, followers), size
    )


def _named(bounds: Any, sources: list[Any], array: str) -> Mapping[Any, Any]:
    if isinstance(bounds, list | tuple | Mapping) and not bounds:
        return {}
    with reading(f"{array}_bounds"):
        named: Mapping[Any, Any] = named_bounds(bounds, sources, array)
        read_pieces(Graph(), named)  # so that a fault is reported with its player
    return named


class _PlayerReader:
    """Reads both players into the graph of `bare`, which has only the variables."""

    def __init__(self, bare: Model, bounds: Mapping[Any, Any], size: int, args: Any) -> None:
        self._bare, self._args, self._arrays = bare, args, (slice(size), slice(size, None))
        self._formulas = Reader(bare.graph, bounds)
        self._functions = FunctionReader(bare.graph, bare.variables)
        self._ys = {variable.node for variable in bare.variables[size:]}

    def model(self, player: str, objective: Any, constraints: list[Any]) -> Model:
        with reading(f"the {player}'s objective"):
            if objective is None:
                raise InputError("expected a formula or a function, not None")
            if is_function(objective):
                goal = self._functions.expression(OnArrays(objective, self._arrays), self._args)
            else:
                goal = self._formulas.expression(objective)
        conditions = self._unions(is_followers=player == "follower")
        for position, constraint in enumerate(constraints):
            with reading(f"{player}_constraints[{position}]"):
                conditions.append(self._condition(constraint))
        return Model(self._bare.graph, self._bare.variables, goal).constrained(conditions)

    def _unions(self, is_followers: bool) -> list[Condition]:
        """The disjunctions of one player's variables whose bounds are a union."""
        found: list[Condition] = []
        for union in self._bare.disjunctions:
            nodes = replace(self._bare, disjunctions=(union,)).functions()
            if self._ys.isdisjoint(self._bare.graph.variables_in(nodes)) != is_followers:
                found.append(union)
        return found

    def _condition(self, constraint: Any) -> Condition:
        if isinstance(constraint, Set):
            raise InputError("a bilevel problem takes no sets, such as for_all or exists")
        if not is_python_form(constraint):
            return self._formulas.condition(constraint)
        # A matrix or a Bounds object applies to x followed by y.
        has_function = callable(constraint) or hasattr(constraint, "fun")
        is_called = has_function or isinstance(constraint, Mapping)
        form = OnArrays(constraint, self._arrays) if is_called else constraint
        return self._functions.condition(form)
