"""Linear MPC with feedforward, on an identified state-space model. Santín (2015), section 3.1."""

from ident.control.controller import Context
from ident.papers.santin.linear_mpc.experiment import model_for
from ident.papers.santin.linear_mpc.law import LinearMPC
from ident.papers.santin.linear_mpc.settings import Settings as Settings


def build(settings: Settings, context: Context) -> LinearMPC:
    return LinearMPC(settings, context, model_for(settings, context))
