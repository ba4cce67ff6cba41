from ._rainflow import Cycles as Cycles
from ._rainflow import count_cycles as count_cycles
from ._ranges import WeibullFit as WeibullFit
from ._ranges import equivalent_load as equivalent_load
from ._ranges import fit_weibull as fit_weibull
from ._ranges import range_histogram as range_histogram
