from quasinv._ext.solve_double import Field as Field
from quasinv._ext.solve_double import accepted as accepted
from quasinv._ext.solve_double import solve as solve
from quasinv._ext.solve_double import solve_coupled as solve_coupled
