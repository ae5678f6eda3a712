"""Nonlinear MPC of full BSM1's active constraints and self-optimising variables.

From Francisco, Skogestad and Vega, "Model predictive control for the self-optimized operation in
wastewater treatment plants: analysis of dynamic issues".
"""

from ident.control.controller import Context, Controller, Stack
from ident.control.laws import pi
from ident.papers.francisco.soc_nmpc.law import SelfOptimising
from ident.papers.francisco.soc_nmpc.settings import Settings

__all__ = ["Settings", "build"]


def build(settings: Settings, context: Context) -> Controller:
    loops = [pi.build(loop, context) for loop in settings.loops.values()]
    return Stack([SelfOptimising(settings, context), *loops], context.handles, settings.minutes)
