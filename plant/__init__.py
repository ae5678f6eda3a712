"""The physics of activated-sludge plants: the benchmarks BSM1 and BSM2, and the reduced model."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)

__all__ = [
    "ASM1",
    "BSM1",
    "BSM2Simulator",
    "ComputationError",
    "Influent",
    "InputError",
    "Plant",
    "Recycle",
    "ReducedModel",
    "Sensor",
    "Simulator",
    "Tank",
    "bsm2_indices",
    "indices",
    "seasonal_influent",
    "synthetic_influent",
]
