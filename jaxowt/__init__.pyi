from . import belief as belief
from . import costs as costs
from . import fatigue as fatigue
from . import files as files
from . import loads as loads
from . import planning as planning
from . import probability as probability
from . import sensors as sensors
from ._errors import InputError as InputError
from .analyses._calendar import write_calendar as write_calendar
from .analyses._cost import cost as cost
from .analyses._coupled_model import system_problem as system_problem
from .analyses._coupled_result import CoupledPlan as CoupledPlan
from .analyses._export import chain_problem as chain_problem
from .analyses._loads import count_loads as count_loads
from .analyses._next import next_actions as next_actions
from .analyses._peek import peek as peek
from .analyses._plan import plan as plan
from .analyses._plan_result import Plan as Plan
from .analyses._sensor import sensor_evaluate as sensor_evaluate
from .analyses._sensor import sensor_fleet as sensor_fleet
from .analyses._sensor import sensor_predict as sensor_predict
from .analyses._sensor import sensor_train as sensor_train
from .files import read_study as read_study
from .files import read_table as read_table

__version__: str
