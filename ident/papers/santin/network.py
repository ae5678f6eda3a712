"""A neural network's prediction, for other laws to read. Santín (2015), chapter 6."""

import json
from importlib import resources
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ident.control.controller import Context, Controller, Values
from ident.control.laws import Minutes
from ident.control.rules.formula import Formula, FormulaText
from ident.control.rules.rule import Range
from ident.data.text_files import read_text
from ident.support.schema import Strict, check_choice, validated
from plant.errors import InputError

FOLDER = Path(str(resources.files("ident.papers.santin"))) / "networks"


class Settings(Strict):
    """`network` is the name of one that comes with the package, or a JSON file."""

    network: str
    sets: str
    minutes: Minutes = 15.0


class Network(Strict):
    """One hidden layer of tanh neurons, and a linear output.

    Each input is held within its range, which is then scaled to ±1. `hidden` has a row of weights
    for each input.
    """

    format_version: Literal[1]
    about: str = ""
    inputs: Annotated[dict[FormulaText, Range], Field(min_length=1)]
    hidden: list[list[float]]
    hidden_bias: Annotated[list[float], Field(min_length=1)]
    output: list[float]
    output_bias: float

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        neurons = len(self.hidden_bias)
        if [*map(len, self.hidden), len(self.output)] != [neurons] * (len(self.inputs) + 1):
            raise ValueError(
                f"hidden needs {len(self.inputs)} rows of {neurons} weights, and output one such "
                "row. Restore the file, or train again."
            )
        return self

    def scaled(self, values: np.ndarray) -> np.ndarray:
        low, high = np.transpose(list(self.inputs.values()))
        return (2 * (values - low) / (high - low) - 1).clip(-1, 1)

    def predict(self, values: np.ndarray) -> np.ndarray:
        """The last axis of `values` has the inputs."""
        activity = np.tanh(self.scaled(values) @ self.hidden + self.hidden_bias)
        return activity @ self.output + self.output_bias


def load(name: str) -> Network:
    path = Path(name)
    if path.suffix.lower() != ".json":
        check_choice("laws, network", name, sorted(own.stem for own in FOLDER.glob("*.json")))
        path = FOLDER / f"{name}.json"
    text = read_text(path)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON: {error}. Restore the file.") from None
    return validated(Network, content, path)


class Prediction(Controller):
    def __init__(self, settings: Settings, context: Context) -> None:
        self._network = load(settings.network)
        self._inputs = [Formula(text) for text in self._network.inputs]
        self.reads = list(dict.fromkeys(name for own in self._inputs for name in own.names))
        self.sets, self.minutes = [settings.sets], settings.minutes

    def act(self, day: float, readings: Values) -> Values:
        values = np.array([quantity(readings) for quantity in self._inputs])
        return {self.sets[0]: float(self._network.predict(values))}


build = Prediction
