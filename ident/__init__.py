"""Calibrate a small activated-sludge model to a plant's sensor data.

The names in `__all__`, here and in `plant`, are the public interface. All else may change.
"""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)

__all__ = [
    "Calibration",
    "ComputationError",
    "Dataset",
    "Description",
    "Estimator",
    "FitSettings",
    "InputError",
    "Recipe",
    "Validation",
    "__version__",
    "close_loop",
    "compare_models",
    "compare_optimizers",
    "design_experiment",
    "estimate_savings",
    "export_model",
    "fit",
    "generate",
    "inspect",
    "optimum",
    "predict",
    "read",
    "read_influent",
    "reduce",
    "run",
    "simulate",
    "starter_description",
    "validate",
    "validate_fit",
    "write_report",
]
