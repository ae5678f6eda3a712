"""The predictive controllers of Protoulis (2023), chapter 6, on `KLa_5` and `Q_a` of BSM1."""

from ident.control.controller import Context, Controller
from ident.models.families import model_of
from ident.papers.protoulis.thesis_mpc.design import Design
from ident.support import extras
from plant.errors import InputError

Settings = Design


def build(design: Design, context: Context) -> Controller:
    if context.benchmark != "bsm1":
        raise InputError("controller: this one is for the benchmark plant BSM1. Use empc.")
    calibration = context.model("thesis-mpc")
    model_of(calibration).require_balances("The thesis's controllers")
    extras.load("casadi")
    from ident.papers.protoulis.thesis_mpc.law import ThesisMPC, exported

    return ThesisMPC(design, exported(calibration))
