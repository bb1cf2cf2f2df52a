from quasinv._ext.solve_modular import Field as Field
from quasinv._ext.solve_modular import solve as solve
