from ._scores import Scores as Scores
from ._scores import evaluate as evaluate
from ._sensor import Prediction as Prediction
from ._sensor import Sensor as Sensor
from ._synthetic import synthetic_fleet as synthetic_fleet
from ._train import Training as Training
from ._train import train_sensor as train_sensor
from ._variational import TrainingSettings as TrainingSettings
