from ._crack import Crack as Crack
from ._crack import CrackModel as CrackModel
from ._dnv import dnv_curve as dnv_curve
from ._paris import ParisLaw as ParisLaw
from ._paris import paris_model as paris_model
from ._sn import SNCurve as SNCurve
from ._sn import miner_damage as miner_damage
from ._sn import weibull_damage as weibull_damage
