"""MATLAB and Octave: one function that returns a struct of elementwise handles."""

import re
from collections.abc import Mapping, Sequence

import sympy
from sympy.printing.octave import OctaveCodePrinter

from mms.calculus.evaluation.panels import TERMS
from mms.export.languages.target import Calls, Target, arguments_of, comments, listed, wrapped
from mms.export.program import Bundle, LookUpTable, Program, Routine

_INITIAL = re.compile(r"initial(_velocity|_derivative_\d+)?")


class _Printer(Calls, OctaveCodePrinter):
    """A list is a cell array, and a branch a handle that is called only where it is chosen."""

    def _print_Tuple(self, items: sympy.Tuple) -> str:
        # In a cell array, a space beside a sign would start another element.
        texts = (f"({self._print(item)})" if item.args else self._print(item) for item in items)
        return f"{{{listed(*texts)}}}"

    def choice(self, w: sympy.Expr, if_positive: sympy.Expr, otherwise: sympy.Expr) -> str:
        given = arguments_of(if_positive, otherwise)
        branches = (f"@({listed(*given)}) {self._print(e)}" for e in (if_positive, otherwise))
        return f"mms_where({listed(self._print(w), *branches, *given)})"

    def closure(self, name: str, given: sympy.Tuple) -> str:
        return f"@{name}, {self._print(given)}"


def _code(expression: sympy.Expr) -> str:
    """Every operation is elementwise. SymPy makes a matrix product of x*exp(2)*y."""
    return re.sub(r"(?<!\.)([*/^])", r".\1", _Printer()._print(expression))


class Matlab(Target):
    """The one target with tables and an ODE's right side, as a call is slow in its interpreter."""

    suffix = ".m"
    serves_solvers = True
    reserved = """classdef parfor spmd endfor endwhile endfunction endswitch endparfor endspmd
    end_try_catch unwind_protect unwind_protect_cleanup end_unwind_protect endclassdef endmethods
    endproperties endevents endenumeration endarguments varargin varargout
    isscalar isempty sum""".split()

    def native(self, call: sympy.Expr) -> sympy.Expr | None:
        return call if isinstance(call, sympy.besselj | sympy.besseli) else None

    def write(self, program: Program, name: str) -> str:
        parameters = list(program.parameters)
        of_the_unknowns = (k for k in program.right_side.values() if k.name != "orders")
        functions = [
            _constructor(program, name),
            *(_bundle(bundle, parameters) for bundle in program.bundles),
            *(_routine(routine, parameters) for routine in program.routines),
            *(_of_the_unknowns(routine, parameters) for routine in of_the_unknowns),
            *(_routine(integrand, []) for integrand in program.integrands),
            *(_look_up(table, program.parameters) for table in program.tables),
            *(_routine(table.direct, parameters) for table in program.tables),
            *self.carried(program),
            *map(_numbers, program.tables),
        ]
        return "\n\n".join(functions) + "\n"


def _constructor(program: Program, name: str) -> str:
    """The file's main function, which returns the struct."""
    parameters = program.parameters
    usage = f"Use: problem = {name}({listed(*parameters)}); then problem.forcing(...)."
    lines = [
        f"function problem = {name}({listed(*parameters)})",
        comments("%", *program.notes, usage),
    ]
    for position, (symbol, value) in enumerate(parameters.items(), 1):
        lines.append(f"  if nargin < {position}, {symbol} = {value!r}; end")
    # A call costs as much as a table does, so a routine that only calls one is passed over.
    tables = {table.name for table in program.tables}
    direct = {
        routine.name: routine.value.name
        for routine in program.routines
        if routine.value.func.__name__ in tables and len(routine.arguments) == 1
    }
    for offered in program.offered:
        called = direct.get(offered.name, offered.name)
        call = f"{called}({listed(*offered.arguments, *parameters)})"
        lines.append(f"  problem.{offered.name} = @({listed(*offered.arguments)}) {call};")
    if program.right_side:
        lines += _fields_of_an_ode(program)
    return "\n".join([*lines, "end"])


def _fields_of_an_ode(program: Program) -> list[str]:
    """y0, orders, rhs and jacobian, as public solvers of fractional ODEs take them."""
    starts = sorted((k.name for k in program.offered if _INITIAL.fullmatch(k.name)), key=len)
    lines = [f"  problem.y0 = [{listed(*(f'problem.{name}()' for name in starts))}];"]
    for key, routine in program.right_side.items():
        if key == "orders":
            lines.append(f"  problem.orders = {_matrix(routine.value, 1)};")
        else:
            given = listed(routine.arguments[0], "mms_y")
            call = f"mms_{key}({listed(given, *program.parameters)})"
            lines.append(f"  problem.{key} = @({given}) {call};")
    return lines


def _function(name: str, arguments: str, meaning: str, *statements: str) -> str:
    remark = [comments("  %", meaning)] if meaning else []
    body = (wrapped(statement, "  ", " ...") for statement in statements)
    return "\n".join([f"function value = {name}({arguments})", *remark, *body, "end"])


def _routine(routine: Routine, parameters: Sequence[sympy.Symbol]) -> str:
    code = _code(routine.value)
    if not routine.value.free_symbols.issuperset(routine.arguments):
        code += f" + zeros(size({' + '.join(map(str, routine.arguments))}))"
    arguments = listed(*routine.arguments, *parameters)
    return _function(routine.name, arguments, routine.meaning, f"value = {code};")


def _bundle(bundle: Bundle, parameters: Sequence[sympy.Symbol]) -> str:
    arguments = listed(*bundle.arguments, *parameters)
    rows = [" + complex(0, 1) * ".join(f"{n}({arguments})" for n in row) for row in bundle.rows]
    code = f"mms_stack({listed(*rows)})" if len(rows) > 1 else rows[0]
    return _function(bundle.name, arguments, bundle.meaning, f"value = {code};")


def _matrix(entries: sympy.Tuple, columns: int) -> str:
    """The brackets round each entry keep a space beside a sign from starting another."""
    texts = [f"({_code(entry)})" if entry.args else _code(entry) for entry in entries]
    rows = (listed(*texts[k : k + columns]) for k in range(0, len(texts), columns))
    return f"[{'; '.join(rows)}]"


def _of_the_unknowns(routine: Routine, parameters: Sequence[sympy.Symbol]) -> str:
    """rhs or jacobian. A lone unknown may come at several times at once."""
    time, *others = routine.arguments
    count = len(others) // 2

    def unpacked(names: Sequence[sympy.Symbol], vector: str) -> list[str]:
        if count == 1:
            return [f"{names[0]} = {vector};"]
        return [f"{name} = {vector}({k});" for k, name in enumerate(names, 1)]

    statements = unpacked(others[:count], "mms_y")
    if routine.value.has(*others[count:]):
        statements.append(f"mms_f = forcing({listed(time, *parameters)});")
        statements += unpacked(others[count:], "mms_f")
    statements.append(f"value = {_matrix(routine.value, len(routine.value) // count)};")
    return _function(f"mms_{routine.name}", listed(time, "mms_y", *parameters), "", *statements)


_LOOK_UP = """\
function value = {name}({arguments})
  % {direct}, from polynomials that match it to 1e-13 of its size.
  % A solver's next point is mostly in the same panel, so that one is kept at hand.
  persistent mms_low mms_high mms_centre mms_scale mms_row
  if isscalar({v})
    if {v} >= mms_low
      if {v} < mms_high && {is_tabled}
        value = (({v} - mms_centre) * mms_scale) .^ (0:{degree}) * mms_row;
        return;
      end
    end
  end
  persistent mms_edges mms_centres mms_scales mms_powers
  if isempty(mms_edges)
    [mms_edges, mms_centres, mms_scales, mms_powers] = {name}_table();
  end
  if {is_tabled}
    if isscalar({v})
      mms_k = sum({v} >= mms_edges) + ({v} ~= {v});
      mms_centre = mms_centres(mms_k);
      mms_scale = mms_scales(mms_k);
      mms_row = mms_powers(:, mms_k);
      value = (({v} - mms_centre) * mms_scale) .^ (0:{degree}) * mms_row;
      if value == value
        mms_low = mms_edges(mms_k);
        mms_high = mms_edges(mms_k + 1);
        return;
      end
      mms_low = [];
    end
    value = mms_look_up({v}, mms_edges, mms_centres, mms_scales, mms_powers, ...
        @({v}) {direct}({arguments}));
  else
    value = {direct}({arguments});
  end
end"""


def _look_up(table: LookUpTable, parameters: Mapping[sympy.Symbol, float]) -> str:
    """A single point is looked up in place, which saves a call."""
    (v,), used = table.direct.arguments, table.direct.value.free_symbols
    same = [f"{symbol} == {value!r}" for symbol, value in parameters.items() if symbol in used]
    return _LOOK_UP.format(
        name=table.name,
        direct=table.direct.name,
        arguments=listed(v, *parameters),
        v=v,
        is_tabled=" && ".join(same) or "1",
        degree=TERMS - 1,
    )


def _numbers(table: LookUpTable) -> str:
    panels = table.panels
    arrays = {
        "edges": panels.edges,
        "centres": panels.centres,
        "scales": panels.scales,
        "powers": panels.coefficients.ravel(),
    }
    lines = [f"function [{listed(*arrays)}] = {table.name}_table()"]
    for name, values in arrays.items():
        lines.append(wrapped(f"{name} = [{listed(*map(repr, values.tolist()))}];", "  ", " ..."))
    return "\n".join([*lines, f"  powers = reshape(powers, {TERMS}, []);", "end"])
