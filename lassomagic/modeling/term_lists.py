"""`depvar terms (controls) (endogenous = instruments)`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from lassomagic.data.terms import Part, Term
from lassomagic.errors import CommandError, Place
from lassomagic.syntax.tokens import Cursor, Token
from lassomagic.syntax.varlist import Varlist, parse_varlist

_JOINS = ("#", "##", ".")


class Parts(NamedTuple):
    bare: Varlist
    controls: Varlist
    endogenous: Varlist
    instruments: Varlist


def split_parts(body: Cursor) -> Parts:
    """A bracket opens a list unless it belongs to an operator, as in `L(1/3).w` or `c.(a
    b)`.
    """
    place, bare = body.place, list[Token]()
    lists: dict[str, Varlist] = dict.fromkeys(Parts._fields[1:], ())
    while body:
        ahead = body.copy()
        if not body.peek().matches("(") or (bare and bare[-1].matches(*_JOINS)):
            bare += _take_unit(body)
            continue
        inside = ahead.take_bracketed()
        if ahead.peek().matches(*_JOINS):
            bare += _take_unit(body)
            continue
        if not bare:
            raise CommandError("the outcome comes first, and is one variable", place)
        body, whole, left = ahead, inside.place, inside.take_until("=")
        if not inside.accept("="):
            lists["controls"] += parse_varlist(left)
            continue
        right = inside.take_until("=")
        if inside or not (left and right):
            raise CommandError("write this as (endogenous = instruments)", whole)
        lists["endogenous"] += parse_varlist(left)
        lists["instruments"] += parse_varlist(right)
    return Parts(parse_varlist(Cursor(bare, place)), **lists)


def _take_unit(body: Cursor) -> list[Token]:
    """Return one token, or a bracket with all that it holds."""
    tokens = [body.take()]
    depth = int(tokens[0].matches("("))
    while depth:
        tokens.append(body.take())
        depth += tokens[-1].matches("(") - tokens[-1].matches(")")
    return tokens


def refuse_two_roles(roles: Mapping[str, Iterable[Term]], place: Place) -> None:
    seen: dict[tuple[Part, ...], str] = {}
    for role, terms in roles.items():
        for term in (term for term in terms if not term.omitted):
            if seen.setdefault(term.identity, role) != role:
                raise CommandError(
                    f"{term.name} cannot be both {seen[term.identity]} and {role}", place
                )
