"""The entries of every block but `model`. Each reader's docstring gives the kinds of `Entry` that it returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ...errors import suggest
from . import limits
from .expansion import Fault
from .options import uncommented
from .scanner import Scanner
from .tree import Entry, Expr, Symbol, Unary

SHAPES = ("beta", "gamma", "normal", "uniform", "inv_gamma", "inv_gamma1", "inv_gamma2", "weibull")
_PATHS = ("values", "scales", "add", "multiply")
_CONDITIONS = ("bind", "relax", "error_bind", "error_relax")


def until_end(scanner: Scanner, block: str, at: int) -> Iterator[None]:
    """Stops at the start of each entry, and leaves the scanner after `end;`."""
    while not scanner.accept("end"):
        if scanner.kind == "end":
            raise Fault(f"this {block} block has no 'end;'", at)
        if not scanner.accept(";"):
            yield
    if scanner.token != ";":
        raise scanner.unexpected("';'")


def read_entries(scanner: Scanner, block: str, at: int) -> tuple[Entry, ...]:
    entries = []
    for _ in until_end(scanner, block, at):
        entries.append(READERS[block](scanner))
        scanner.expect(";")
    return tuple(entries)


def _value(s: Scanner) -> Entry:
    """Kinds "=", "+=" and "*=": a name and its value. `periods` holds the date of x(0) = ..."""
    at, name, periods = s.at, s.name(), []
    if s.accept("("):
        period = s.integer()
        periods.append((period, period))
        s.expect(")")
    kind = s.advance() + "=" if s.token in ("+", "*") else "="
    s.expect("=")
    return Entry(kind, (name,), (s.expression(),), at, tuple(periods))


def _steady_value(s: Scanner) -> Entry:
    """Kind "=": one name, or the several that a MATLAB function returns."""
    at = s.at
    names = _names(s, "]") if s.accept("[") else (s.name(),)
    s.accept("]")
    s.expect("=")
    return Entry("=", names, (s.model_expression(),), at)


def _names(s: Scanner, closing: str = ";") -> tuple[str, ...]:
    names = []
    while s.token != closing:
        names.append(s.name())
        s.accept(",")
    return tuple(names)


def _shock(s: Scanner) -> Entry:
    """Kinds "stderr", "var", "cov" and "corr"; and "values", "scales", "add" and "multiply", one for each range."""
    at = s.at
    kind = "corr" if s.accept("corr") else "var"
    if kind == "var" and not s.accept("var"):
        raise s.unexpected("'var', 'corr' or 'end'")
    names = [s.name()]
    if s.accept(",") or kind == "corr" or (s.kind == "name" and s.peek() == "="):
        names.append(s.name())
        kind = "cov" if kind == "var" else kind
    if kind != "var" or s.token == "=":
        s.expect("=")
        return Entry(kind, tuple(names), (s.expression(),), at)
    s.expect(";")
    if s.accept("stderr"):
        return Entry("stderr", tuple(names), (s.expression(),), at)
    if not s.accept("periods"):
        raise s.unexpected("'stderr' or 'periods'")
    periods = _periods(s)
    if s.token.lower() not in _PATHS:
        raise s.unexpected("'values'")
    kind, values = s.advance().lower(), []
    while s.token != ";":
        negative = s.token in ("+", "-") and s.advance() == "-"
        spaced = s.kind == "name" and s.text[s.end : s.end + 1] != "("
        value = Symbol(s.token, s.at) if spaced else s.atom()
        if spaced:
            s.advance()
        values.append(Unary("-", value) if negative else value)
        s.accept(",")
    if len(values) != len(periods):
        remedy = "Give one value for each period or range, and put an expression in parentheses."
        raise Fault(f"'{names[0]}' has {len(periods)} periods or ranges, but {len(values)} values", at, remedy)
    return Entry(kind, tuple(names), tuple(values), at, periods)


def _periods(s: Scanner) -> tuple[tuple[int, int], ...]:
    periods = []
    while not s.accept(";"):
        at, first = s.at, s.integer()
        last = s.integer() if s.accept(":") else first
        if not 0 <= first <= last <= limits.PERIODS:
            raise Fault(f"periods must run upwards, from 0 to the limit of {limits.PERIODS:,}", at)
        periods.append((first, last))
        s.accept(",")
    return tuple(periods)


def _estimated(s: Scanner) -> Entry:
    """Kinds "parameter", "stderr" and "corr". The fields follow as written; a shape in `word` comes after three."""
    at = s.at
    kind = s.advance().lower() if s.token.lower() in ("stderr", "corr") else "parameter"
    names = [s.name()]
    if kind == "corr":
        s.expect(",")
        names.append(s.name())
    fields: list[Expr | None] = []
    shape = ""
    while s.accept(","):
        if s.token.lower().endswith("_pdf") and not shape:
            shape = s.token.lower().removesuffix("_pdf")
            if shape not in SHAPES:
                raise Fault(f"'{s.token}' is no prior", s.at, suggest(s.token, [f"{name}_pdf" for name in SHAPES]))
            if len(fields) not in (0, 1, 3):
                raise Fault("before a prior's shape come a starting value, or that and two bounds, or nothing", s.at)
            fields += [None] * (3 - len(fields))
            s.advance()
        else:
            fields.append(None if s.token in (",", ";") else s.expression())
    if s.token == ";" and not (5 <= len(fields) <= 8 if shape else len(fields) <= 3):
        remedy = "Write: name, start, lower, upper, shape, mean, sd, third, fourth, scale;"
        raise Fault(f"the entry for '{names[0]}' has too many or too few fields", at, remedy)
    return Entry(kind, tuple(names), tuple(fields), at, word=shape)


def _trend(s: Scanner) -> Entry:
    """Kind "trend": a variable and its slope."""
    at, name = s.at, s.name()
    if s.token != "(":
        raise s.unexpected("'('")
    return Entry("trend", (name,), (s.model_expression(),), at)


def _weight(s: Scanner) -> Entry:
    """Kind "weight": one variable or two."""
    at, names = s.at, [s.name()]
    if s.accept(","):
        names.append(s.name())
    return Entry("weight", tuple(names), (s.expression(),), at)


def _fields(s: Scanner) -> Entry:
    """Kind "fields": a name, then values after commas."""
    at, name, values = s.at, s.name(), []
    while s.accept(","):
        values.append(s.expression())
    return Entry("fields", (name,), tuple(values), at)


def _constraint(s: Scanner) -> Entry:
    """Kinds "bind", "relax", "error_bind" and "error_relax", after the "name" to which they belong."""
    at = s.at
    if s.accept("name"):
        return Entry("name", (s.string(),), (), at)
    if s.token.lower() not in _CONDITIONS:
        raise s.unexpected("'name', 'bind' or 'relax'")
    return Entry(s.advance().lower(), (), (s.model_expression(),), at)


def _expression(s: Scanner) -> Entry:
    """Kind "expression"."""
    at = s.at
    return Entry("expression", (), (s.model_expression(),), at)


def _group(s: Scanner) -> Entry:
    """Kind "group": its shocks, and its name in `word`."""
    at, label = s.at, s.string() if s.kind == "string" else s.name()
    s.expect("=")
    return Entry("group", _names(s), (), at, word=label)


def _unread(s: Scanner) -> Entry:
    """Kind "text", for the blocks of commands that we do not run."""
    at = s.at
    while s.token != ";" and s.kind != "end":
        s.advance()
    return Entry("text", (), (), at, word=uncommented(s.text[at : s.at]))


_UNREAD = (
    "irf_calibration moment_calibration svar_identification epilogue init2shocks generate_irfs matched_irfs "
    "matched_irfs_weights pac_target_info perfect_foresight_controlled_paths shock_paths"
)
READERS: dict[str, Callable[[Scanner], Entry]] = {
    **dict.fromkeys(("initval", "endval", "histval", "filter_initial_state"), _value),
    **dict.fromkeys(("shocks", "mshocks", "heteroskedastic_shocks", "conditional_forecast_paths"), _shock),
    **dict.fromkeys((f"estimated_params{part}" for part in ("", "_init", "_bounds", "_remove")), _estimated),
    **dict.fromkeys(("observation_trends", "deterministic_trends"), _trend),
    **dict.fromkeys(("homotopy_setup", "osr_params_bounds"), _fields),
    **dict.fromkeys(("ramsey_constraints", "matched_moments"), _expression),
    **dict.fromkeys(_UNREAD.split(), _unread),
    "steady_state_model": _steady_value,
    "optim_weights": _weight,
    "occbin_constraints": _constraint,
    "shock_groups": _group,
}
