"""Output MPC of full BSM1 on its 13 handles, with a moving-horizon estimator.

From Neto, Mulas and Corona, "A model-based framework for controlling activated sludge plants".
"""

from ident.papers.neto.output_mpc.law import OutputMPC
from ident.papers.neto.output_mpc.settings import Settings

__all__ = ["Settings", "build"]

build = OutputMPC
