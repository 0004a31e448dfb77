"""An operator that is a letter with scripts, such as {}^C_0 D_t^alpha or I_{0+}^{1/2}."""

from dataclasses import dataclass, replace
from functools import partial

from mms.problem.text.latex.tree import OPERATOR_LETTERS, Node, spelt
from mms.problem.text.latex.writer import ONE, Action, Found, Text, Writer, split

BARE = "fractional_derivative"
"""Caputo's or Riemann-Liouville's, as the key `derivative` says."""
STARTING = "operator_starting_at"

LABELS = {
    **dict.fromkeys(["C", "c", "*", "CA", "Cap", "Caputo"], "caputo"),
    **dict.fromkeys(["RL", "R", "R-L"], "riemann_liouville"),
    "CF": "caputo_fabrizio",
    "ABC": "atangana_baleanu",
    "CH": "caputo_hadamard",
    "Hi": "hilfer",
    "Cpsi": "psi_caputo",
}
_INTEGRAL = "fractional_integral"
_POWER_LAWS = ("caputo", "riemann_liouville")
"""These have a right-sided and a tempered form."""
_OTHER_USES = {
    "tempered_caputo": "a D with two orders is read as the tempered derivative, "
    "tempered_caputo(u, alpha, lambda), not as Caputo-Katugampola's, "
    "psi_caputo(u, alpha, t^rho/rho)",
    "tempered_riemann_liouville": "a D with two orders is read as the tempered derivative, "
    "tempered_riemann_liouville(u, alpha, lambda), not as Katugampola's or Hilfer's",
    "hilfer": "Hilfer's D is read with the order first and the type second, "
    "hilfer(u, order, type), not with the type first",
    "caputo_fabrizio": "the label CF is read as caputo_fabrizio(u, alpha), with M(alpha) = 1, "
    "not with another factor such as M(alpha) = 2/(2 - alpha)",
    "atangana_baleanu": "the label ABC is read as atangana_baleanu(u, alpha), with B(alpha) = 1, "
    "not with another factor such as B(alpha) = 1 - alpha + alpha/gamma(alpha)",
}
"""Papers typeset something else in the same way as these."""
_RIESZ = (
    "the label R is read as Riemann-Liouville's derivative, riemann_liouville(u, alpha, x), "
    "not as Riesz's, riesz(u, alpha, x)"
)
_WITH_TWO_ORDERS = ("tempered_caputo", "tempered_riemann_liouville", "hilfer", "psi_caputo")

Script = list[Node]


@dataclass(frozen=True)
class _Limits:
    """What the lower scripts say: 0 and t in {}_0 D_t, D_{0,t} or D_{[0,t]}."""

    variables: list[str]
    ends: list[Script]
    is_right: bool


def scripted_operator(writer: Writer, nodes: list[Node]) -> Found | None:
    r"""D, I, J or \partial, with a label and limits on either side, and an order above."""
    has_prescripts = not nodes[0].text and len(nodes) > 1
    before, letter = nodes[:2] if has_prescripts else (Node("", 0), nodes[0])
    if not _is_operator(writer, letter, has_prescripts):
        return None
    return Found(_action(writer, before, letter), length=2 if has_prescripts else 1)


def _action(writer: Writer, before: Node, letter: Node) -> Action:
    """How to write the operator that the scripts name. `before` holds the prescripts."""
    label, limits = _label(writer, before, letter), _limits(writer, before, letter)
    order, *extra = split(letter.sup or ONE, ",", ";")
    name = _INTEGRAL if letter.text in "IJ" else LABELS.get(label, BARE)
    if name == BARE and spelt(order).isdigit() and not extra:
        variables = limits.variables or [writer.scope.variable.name]
        return lambda text: _whole(writer, letter, text, variables, order)
    if _is_negative(order) and name != "caputo":
        name, order = _INTEGRAL, order[1:]
    if name == _INTEGRAL:
        _check_the_integral(writer, letter, label)
    name = _full_name(writer, letter, name, limits, is_tempered=bool(extra))
    _check_the_second_order(writer, letter, name, extra)
    _doubt_other_uses(writer, name, label)
    return partial(_fractional, writer, letter, name, [order, *extra], limits)


def _check_the_integral(writer: Writer, letter: Node, label: str) -> None:
    if label and LABELS[label] not in _POWER_LAWS:
        raise writer.tree.mistake(
            letter, f"the integral that belongs to {LABELS[label]} is not built in; write it out"
        )


def _check_the_second_order(writer: Writer, letter: Node, name: str, extra: list[Script]) -> None:
    is_an_order = extra and not writer.scope.variables(spelt(extra[0]))
    if is_an_order and name not in _WITH_TWO_ORDERS:
        raise writer.tree.mistake(
            letter,
            "with two orders this may be a tempered operator, or Katugampola's, Hilfer's or "
            "Prabhakar's; write the operator's name, or define it under [functions]",
        )


def _doubt_other_uses(writer: Writer, name: str, label: str) -> None:
    if name in _OTHER_USES:
        writer.tree.doubt(_OTHER_USES[name])
    if name != _INTEGRAL and label == "R":
        writer.tree.doubt(_RIESZ)


def _fractional(
    writer: Writer, letter: Node, name: str, orders: list[Script], limits: _Limits, text: Text
) -> Text:
    """A start is kept, to be checked against the domain."""
    variables = [[(variable, letter.position)] for variable in limits.variables]
    text = writer.call(letter, name, text, *orders, *variables)
    return writer.call(letter, STARTING, text, *limits.ends) if limits.ends else text


def _is_negative(order: Script) -> bool:
    """As -alpha is, and -alpha + 1 need not be."""
    return bool(order) and order[0].text == "-" and len(split(order, "+", "-")) == 2


def _is_operator(writer: Writer, letter: Node, has_prescripts: bool) -> bool:
    """D and I are also the names of constants and unknowns, which may be squared."""
    if letter.text not in OPERATOR_LETTERS or (letter.sub, letter.sup) == (None, None):
        return False
    if letter.text in "IJ" and letter.sup is None:
        return False
    if has_prescripts or (letter.sub and letter.sup):
        return True
    if letter.text in "IJ" and spelt(letter.sup).isdigit():
        return False
    declares = writer.scope.declares
    return not declares(letter.text) and not declares(f"{letter.text}_{spelt(letter.sub)}")


def _label(writer: Writer, before: Node, letter: Node) -> str:
    """The one of LABELS that a script holds, if any."""
    if raised := spelt(before.sup):
        if raised not in LABELS:
            raise writer.tree.mistake(
                before, f"the label {raised!r} is not known; write the operator's name"
            )
        return raised
    lowered = (spelt(part) for part in _lower_scripts(before, letter))
    return next((text for text in lowered if _is_label(writer, text)), "")


def _is_label(writer: Writer, text: str) -> bool:
    return text in LABELS and not writer.scope.declares(text)


def _lower_scripts(before: Node, letter: Node) -> list[Script]:
    """One by one, from left to right."""
    lowered = letter.sub or []
    if _is_interval(lowered):
        lowered = lowered[0].inside
    parts = [*split(before.sub or [], ","), *split(lowered, ",", "|")]
    return [script for part in parts for script in _parted(part) if script]


def _is_interval(script: Script) -> bool:
    return len(script) == 1 and script[0].is_bracket


def _parted(script: Script) -> list[Script]:
    """Those that are written with no comma between them, as in D_{*0} and D_{0t}."""
    if len(script) > 1 and script[0].text == "*":
        return [script[:1], *_parted(script[1:])]
    if len(script) == 2 and script[0].text.isdigit() and script[1].text.isalpha():
        return [script[:1], script[1:]]
    return [script]


def _limits(writer: Writer, before: Node, letter: Node) -> _Limits:
    scripts = [s for s in _lower_scripts(before, letter) if not _is_label(writer, spelt(s))]
    variables: list[str] = []
    ends: list[Script] = []
    sides, variable_is_first = set(), False
    for script, side in map(_without_its_side, scripts):
        sides.add(side)
        is_indexed = any(node.sub for node in script)  # as t_0 is
        if not is_indexed and (named := writer.scope.variables(spelt(script))):
            variables += [variable.name for variable in named]
            variable_is_first = not ends
        elif script:
            ends.append(script)
    if sides & {"+", "-"} or not variable_is_first:
        return _Limits(variables, ends, is_right="-" in sides)
    return _Limits(variables, ends, _runs_upwards(writer, before, letter, variables, ends))


def _runs_upwards(
    writer: Writer, before: Node, letter: Node, variables: list[str], ends: list[Script]
) -> bool:
    """With the variable first: {}_x D_1, D_{[x,1]} and D_{x,1} do. D_{t,a} and D_{x,0} do not."""
    if writer.scope.variables(spelt(before.sub)) or _is_interval(letter.sub or []):
        return True
    return bool(ends) and variables != ["t"] and spelt(ends[0]) != "0"


def _without_its_side(script: Script) -> tuple[Script, str]:
    """A limit such as 0+, 0^+ or 1^-, parted into its value and its sign."""
    *first, last = script
    if last.text in ("+", "-"):
        return first, last.text
    if (side := spelt(last.sup)) in ("+", "-"):
        return [*first, replace(last, sup=None)], side
    return script, ""


def _full_name(writer: Writer, letter: Node, name: str, limits: _Limits, is_tempered: bool) -> str:
    """The name of the operator's right-sided or tempered form, where that is the one meant."""
    if name == BARE and limits.is_right:
        name = writer.scope.derivative or BARE
    _check_the_limits(writer, letter, name, limits)
    if name not in _POWER_LAWS:
        return name
    tempered = f"tempered_{name}" if is_tempered else name
    return f"right_{tempered}" if limits.is_right else tempered


def _check_the_limits(writer: Writer, letter: Node, name: str, limits: _Limits) -> None:
    if any(node.text == r"\infty" for end in limits.ends for node in end):
        raise writer.tree.mistake(
            letter, "this operator starts at infinity, and a domain must be finite"
        )
    lacks_a_right_form = limits.is_right and name not in (*_POWER_LAWS, BARE)
    if lacks_a_right_form or len(limits.variables) > 1 or len(limits.ends) > 1:
        raise writer.tree.mistake(
            letter, "these scripts are not understood; write the operator's name"
        )


def _whole(writer: Writer, letter: Node, text: Text, variables: list[str], count: Script) -> Text:
    """Of D^2, and of \\partial^2_{xy}, whose 2 counts the variables."""
    if len(variables) > 1 and spelt(count) in ("1", str(len(variables))):
        count = ONE
    for variable in variables:
        text = writer.call(letter, "diff", text, [(variable, letter.position)], count)
    return text
