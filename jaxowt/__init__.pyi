from . import belief as belief
from . import costs as costs
from . import fatigue as fatigue
from . import files as files
from . import loads as loads
from . import planning as planning
from . import probability as probability
from ._errors import InputError as InputError
from .analyses._loads import count_loads as count_loads
from .analyses._peek import peek as peek
from .analyses._plan import plan as plan
from .analyses._plan_result import Plan as Plan
from .files import read_study as read_study
from .files import read_table as read_table

__version__: str
