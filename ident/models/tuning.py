"""What a parameter file says of its state estimator."""

from dataclasses import dataclass, field

from ident.models.uncertainty import Matrix
from plant.errors import InputError
from plant.tuning import Probe, gain_name

N_FEATURES = 5  # of the learned correction


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """`values` are the estimator's times and limits, and `probes` its sensors.

    `gains` has, by sensor, how far its innovation moves each state: for a unit of it, or for a
    factor as a share and for a spread. Without `gains`, `values` has those of `plant.tuning`.

    For each sensor and each of `lead_hours`, `corrections` has the weights of the learned
    correction, and `bands` the 95 % band's half-width as a constant and a share of the forecast.
    """

    values: dict[str, float]
    probes: dict[str, Probe]
    gains: dict[str, dict[str, float]] = field(default_factory=dict)
    lead_hours: tuple[float, ...] = ()
    corrections: dict[str, Matrix] = field(default_factory=dict)
    bands: dict[str, Matrix] = field(default_factory=dict)

    @property
    def has_habits(self) -> bool:
        """Whether its forecasts repeat the innovations that recur at the same time each day."""
        return bool(self.gains)

    @property
    def all_values(self) -> dict[str, float]:
        """With the gains, under the names that the kernel knows."""
        gains = self.gains.items()
        return self.values | {gain_name(s, n): gain for s, own in gains for n, gain in own.items()}

    def __post_init__(self) -> None:
        leads = self.lead_hours
        if any(a >= b for a, b in zip((0, *leads), leads, strict=False)):
            raise InputError(
                "lead_hours must rise from above zero. Restore the file, or fit again."
            )
        for name, table, width in (
            ("corrections", self.corrections, N_FEATURES),
            ("bands", self.bands, 2),
        ):
            for sensor, rows in table.items():
                if sensor not in self.probes or [*map(len, rows)] != [width] * len(leads):
                    raise InputError(
                        f"{name}.{sensor} needs a probe, and {width} numbers for each of "
                        "lead_hours. Restore the file, or fit again."
                    )
        for sensor, probe in self.probes.items():
            low, high = probe.limits
            if not (probe.spread > 0 and low < high):
                raise InputError(f"probes.{sensor} needs a spread above zero, and low under high.")
