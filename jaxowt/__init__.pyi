from . import costs as costs
from . import fatigue as fatigue
from . import files as files
from . import probability as probability
from ._errors import InputError as InputError
from .files import read_study as read_study

__version__: str
