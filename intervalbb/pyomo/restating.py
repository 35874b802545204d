"""Restates, for one solve, what Pyomo would write to an .nl file as another problem.

Pyomo keeps only the last ordered set that a variable is in. It also merges the limits of a
complementarity condition with a variable's own bounds, and drops those of a double inequality.
New variables, each equal to a member or a side, avoid all this.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyomo.common.modeling import unique_component_name
from pyomo.core import Block, Constraint, ConstraintList, SOSConstraint, Suffix, VarList, value
from pyomo.mpec import Complementarity


@contextmanager
def restated(model: Any) -> Iterator[None]:
    conditions = list(model.component_data_objects(Complementarity, active=True))
    sets = _unwritable_sets(model)
    if not (conditions or sets):
        yield
        return
    model.add_component(unique_component_name(model, "_intervalbb"), block := Block())
    try:
        block.copies, block.rows = VarList(), ConstraintList()
        for k, each in enumerate(sets):
            block.add_component(f"set{k}", _copy_of_set(block, each))
            each.deactivate()
        for each in conditions:
            _add_complementarity(block, each)
            each.parent_component().deactivate()
        yield
    finally:
        for suffix in model.component_objects(Suffix, descend_into=False):
            for part in block.component_data_objects(Constraint):
                suffix.pop(part, None)
        model.del_component(block)
        for each in (*sets, *conditions):
            each.activate()


def _unwritable_sets(model: Any) -> list[Any]:
    """Those with a member that is fixed, or that an earlier set has too."""
    seen, found = set[int](), []
    for each in model.component_data_objects(SOSConstraint, active=True):
        if any(member.fixed or id(member) in seen for member in each.variables):
            found.append(each)
        seen.update(map(id, each.variables))
    return found


def _copy(block: Any, expression: Any, lower: Any = None, upper: Any = None) -> Any:
    copy = block.copies.add()
    copy.bounds = lower, upper
    block.rows.add(copy == expression)
    return copy


def _copy_of_set(block: Any, original: Any) -> Any:
    members, weights = zip(*original.get_items(), strict=True)
    copies = [
        _copy(block, each, *((None, None) if each.fixed else each.bounds)) for each in members
    ]
    return SOSConstraint(rule=lambda _: (copies, list(weights)), sos=original.level)


def _add_complementarity(block: Any, condition: Any) -> None:
    # A side is (lower, expression, upper), with None for no limit, or else (value, expression).
    sides = [condition._canonical_expression(side) for side in condition._args]
    if equality := next((side for side in sides if len(side) == 2), None):
        block.rows.add(equality)
        return
    sides.sort(key=lambda side: (side[0] is not None) + (side[2] is not None))
    if sum(limit is not None for side in sides for limit in side[::2]) != 2:
        from contractors.errors import InputError  # its package is slow to load

        raise InputError(f"the two sides of {condition.name} must have two limits in all")
    (lower, body, upper), (least, bounded, most) = sides
    if least is not None and most is not None:
        variable, flags = _copy(block, bounded, value(least), value(most)), 3
    else:
        body = upper - body if lower is None else body - lower
        variable, flags = _copy(block, most - bounded if least is None else bounded - least, 0), 1
    row = Constraint(expr=_copy(block, body) >= 0)
    block.add_component(f"complement{len(block.copies)}", row)
    # Pyomo's writer looks for these two attributes, and then ignores the row's own limit.
    row._complementarity, row._vid = flags, id(variable)
