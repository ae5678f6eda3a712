"""A figure of a plant that an engineer can check at a glance."""

from dataclasses import dataclass

from plant.layout import Plant


@dataclass(frozen=True)
class Figure:
    """A plant's figure, the range that plants keep to, and what to suspect outside it."""

    name: str
    value: float
    unit: str
    low: float
    high: float
    suspect: str

    @property
    def is_odd(self) -> bool:
        return not self.low <= self.value <= self.high

    @property
    def leads(self) -> bool:
        """Whether it is of the whole plant, and so belongs in a summary."""
        return " in tank " not in self.name

    @property
    def amount(self) -> str:
        return f"{float(f'{self.value:.3g}'):g} {self.unit}".strip()

    @property
    def complaint(self) -> str:
        side, limit = ("over", self.high) if self.value > self.high else ("under", self.low)
        return (
            f"The {self.name} is {self.amount}, and at plants it is seldom {side} {limit:g}. "
            f"Check {self.suspect}."
        )

    def __str__(self) -> str:
        return f"{self.name} {self.amount}"


def tank_suspects(plant: Plant, k: int) -> str:
    signal = f"Q_air_{k}" if k in plant.looped else plant.aeration_signals[k - 1]
    return f"the volume of tank {k}, or the unit of {signal}"
