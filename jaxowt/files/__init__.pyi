from ._examples import example_names as example_names
from ._examples import example_study as example_study
from ._examples import example_text as example_text
from ._pricing import cost_model as cost_model
from ._study import Study as Study
from ._study_reader import parse_study as parse_study
from ._study_reader import read_study as read_study
