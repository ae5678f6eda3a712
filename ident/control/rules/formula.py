"""A quantity made of readings, such as "S_NH_5 + S_NO_5" or "S_NH_in * Q_in"."""

import re
from typing import Annotated

from pydantic import AfterValidator

from ident.control.controller import Values

_NAME, _NUMBER = r"[A-Za-z]\w*", r"\d+(?:\.\d+)?"
_FACTOR = rf"\s*(?:{_NAME}|{_NUMBER})\s*"
_LEAST_DIVISOR = 1e-9  # concentrations and flows reach zero


class Formula:
    """A sum of products of names and numbers. `names` are the readings that it needs."""

    def __init__(self, text: str) -> None:
        if not re.fullmatch(rf"{_FACTOR}(?:[-+*/]{_FACTOR})*", text, re.ASCII):
            raise ValueError(
                f'"{text}" is no formula. Join names and plain numbers by +, -, * and /, without '
                'brackets, like "S_NH_5 + S_NO_5".'
            )
        self.names = list(dict.fromkeys(re.findall(_NAME, text)))
        self._terms: list[tuple[float, list[str], list[str]]] = []
        for sign, term in re.findall(r"([-+])([^-+]+)", f"+{text}"):
            constant, above, below = float(f"{sign}1"), list[str](), list[str]()
            for operator, factor in re.findall(r"([*/])\s*([\w.]+)", f"*{term}"):
                if factor in self.names:
                    (above if operator == "*" else below).append(factor)
                elif operator == "*":
                    constant *= float(factor)
                elif float(factor):
                    constant /= float(factor)
                else:
                    raise ValueError(f'"{text}" divides by zero. Give another number.')
            self._terms.append((constant, above, below))

    def __call__(self, readings: Values) -> float:
        total = 0.0
        for term, above, below in self._terms:
            for name in above:
                term *= readings[name]
            for name in below:
                term /= max(readings[name], _LEAST_DIVISOR)
            total += term
        return total


def _checked(text: str) -> str:
    Formula(text)
    return text


FormulaText = Annotated[str, AfterValidator(_checked)]
