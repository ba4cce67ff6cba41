from ._crack import Crack as Crack
from ._crack import CrackModel as CrackModel
from ._paris import ParisLaw as ParisLaw
from ._paris import paris_model as paris_model
