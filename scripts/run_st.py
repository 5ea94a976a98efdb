"""Runs a Structured Text program: blark parses it, and this interprets the few statements that it may use.

Usage: run_st.py PROGRAM.st < TICKS. Each line of TICKS lists the inputs that are TRUE for one call, and
NAME=VALUE for each that is a number. Prints the outputs in the same way: at the start, and after each call.
"""

import operator
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import blark
from blark import transform as ast

Variables = dict[str, int]

# Each operator with the type that its operands must have.
OPERATORS: dict[str, tuple[Callable[[Any, Any], Any], type]] = {
    "AND": (operator.and_, bool),
    "OR": (operator.or_, bool),
    "=": (operator.eq, int),
    "<>": (operator.ne, int),
    "<": (operator.lt, int),
    ">": (operator.gt, int),
    "<=": (operator.le, int),
    ">=": (operator.ge, int),
    "+": (operator.add, int),
    "-": (operator.sub, int),
    "*": (operator.mul, int),
    # The programs divide only numbers that are not negative, for which Python rounds as a PLC does.
    "/": (operator.floordiv, int),
    "MOD": (operator.mod, int),
}


def typed(value: int, kind: type) -> int:
    if type(value) is not kind:
        raise TypeError(f"{value!r} is no {kind.__name__}")
    return value


def evaluate(node: Any, variables: Variables) -> int:
    if isinstance(node, ast.SimpleVariable):
        return variables[str(node.name).upper()]
    if isinstance(node, ast.Boolean):
        return str(node.value).upper() == "TRUE"
    if isinstance(node, ast.Integer):
        return int(node.value)
    if isinstance(node, ast.ParenthesizedExpression):
        return evaluate(node.expr, variables)
    if isinstance(node, ast.UnaryOperation) and str(node.op) == "NOT":
        return not typed(evaluate(node.expr, variables), bool)
    if isinstance(node, ast.UnaryOperation) and str(node.op) == "-":
        return -typed(evaluate(node.expr, variables), int)

    function, kind = OPERATORS[str(node.op)]
    left, right = evaluate(node.left, variables), evaluate(node.right, variables)
    if str(node.op) in ("=", "<>"):
        kind = type(left)
    result: int = function(typed(left, kind), typed(right, kind))
    return result


def execute(block: Any, variables: Variables) -> None:
    for statement in block.statements:
        if isinstance(statement, ast.IfStatement):
            branches = [statement, *statement.else_ifs]
            taken = (branch for branch in branches if typed(evaluate(branch.if_expression, variables), bool))
            if (branch := next(taken, statement.else_clause)) is not None:
                execute(branch.statements, variables)
        else:
            (target,) = statement.variables
            name = str(target.name).upper()
            variables[name] = typed(evaluate(statement.expression, variables), type(variables[name]))


def main() -> None:
    (program,) = blark.parse_source_code(Path(sys.argv[1]).read_text(encoding="ascii")).transform().items
    variables: Variables = {}
    ports: dict[type, list[str]] = {ast.InputDeclarations: [], ast.OutputDeclarations: []}
    for block in program.declarations:
        for item in block.items:
            name = str(item.variables[0].variable.name)
            if name.upper() in variables:
                raise NameError(f"{name} is declared twice")
            default = False if str(item.init.spec.type) == "BOOL" else 0
            variables[name.upper()] = default if item.init.value is None else evaluate(item.init.value, variables)
            ports.get(type(block), []).append(name)

    def show() -> None:
        values = [(name, variables[name.upper()]) for name in ports[ast.OutputDeclarations]]
        print(" ".join(name if value is True else f"{name}={value}" for name, value in values if value is not False))

    show()
    for line in sys.stdin:
        given = dict(word.partition("=")[::2] for word in line.split())
        for name in ports[ast.InputDeclarations]:
            is_level = isinstance(variables[name.upper()], bool)
            variables[name.upper()] = name in given if is_level else int(given.get(name, 0))
        execute(program.body, variables)
        show()


if __name__ == "__main__":
    main()
