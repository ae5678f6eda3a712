# The public names. They are imported on first use, so that `--help` need not wait for Numba.
from .bsm1.indices import indices as indices
from .bsm1.simulator import Simulator as Simulator
from .bsm2.indices import bsm2_indices as bsm2_indices
from .bsm2.influent import seasonal_influent as seasonal_influent
from .bsm2.simulator import BSM2Simulator as BSM2Simulator
from .errors import ComputationError as ComputationError
from .errors import InputError as InputError
from .influent.record import Influent as Influent
from .influent.synthetic import synthetic_influent as synthetic_influent
from .kinetics import ASM1 as ASM1
from .layout import BSM1 as BSM1
from .layout import Plant as Plant
from .layout import Recycle as Recycle
from .layout import Tank as Tank
from .reduced.model import ReducedModel as ReducedModel
from .sensors import Sensor as Sensor
