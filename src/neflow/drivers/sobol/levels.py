"""The three levels of the analysis, as table rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from neflow.core.arrays import Floats
from neflow.core.seeds import random_stream
from neflow.demography.rates import Classes
from neflow.drivers.labels import animals, class_ages
from neflow.drivers.replicates import with_limits
from neflow.drivers.sobol.distributions import Distribution, LogNormal, Normal
from neflow.drivers.sobol.indices import (
    Indices,
    Model,
    estimate_indices,
    ratio_from_classes,
    ratio_from_population,
)

_NAMES = ["level", "input", "sex", "ages"]
TABLES = {
    "sobol": [
        *("level", "output", "input", "sex", "ages", "label"),
        *with_limits("first_order", "total"),
        "variation",
    ],
    "sobol_inputs": [*_NAMES, "distribution", "value", "lower", "upper"],
}
_WORDS = {
    "class_variance": "variance among",
    "stable_share": "share of",
    "survival": "survival of",
    "reproduction": "reproduction of",
}
_MIDDLE_AND_LIMITS = np.array([0.5, 0.025, 0.975])


def population_level(
    variance: Distribution, generation_time: Distribution, seed: int
) -> pd.DataFrame:
    inputs = pd.DataFrame(
        {
            "level": "population",
            "input": ["demographic_variance", "generation_time"],
            "sex": "",
            "ages": "",
            "label": ["demographic variance", "generation time"],
        }
    )
    return _sampled(inputs, ratio_from_population, [variance, generation_time], seed)


def class_level(
    classes: Classes, variances: Sequence[Distribution], shares: Sequence[Distribution], seed: int
) -> pd.DataFrame:
    inputs = _by_class("class", classes, ("class_variance", "stable_share"))
    return _sampled(inputs, ratio_from_classes, [*variances, *shares], seed)


def individual_level(classes: Classes, survival: Floats) -> pd.DataFrame:
    """`survival` is (3, classes): its index with the lower and upper limits."""
    reproduction = 1 - survival[[0, 2, 1]]
    both = np.concatenate([survival, reproduction], axis=1)
    # Where the animals of a class all contribute the same, neither input accounts for anything.
    both[0, np.isnan(both[0])] = 0
    inputs = _by_class("individual", classes, ("survival", "reproduction"))
    return _with_indices(inputs, Indices(both, both)).assign(
        output="individual_reproductive_value", variation="animals"
    )


def tables(levels: Sequence[pd.DataFrame]) -> dict[str, pd.DataFrame]:
    rows = pd.concat(levels, ignore_index=True)
    sampled = rows[rows["level"] != "individual"]
    return {"sobol": rows[TABLES["sobol"]], "sobol_inputs": sampled[TABLES["sobol_inputs"]]}


def _by_class(level: str, classes: Classes, inputs: tuple[str, str]) -> pd.DataFrame:
    return pd.DataFrame(
        [
            (level, name, sex, ages, f"{_WORDS[name]} {animals(sex, ages)}")
            for name in inputs
            for sex, ages in zip(classes.sexes.tolist(), class_ages(classes), strict=True)
        ],
        columns=[*_NAMES, "label"],
    )


def _sampled(
    inputs: pd.DataFrame, model: Model, distributions: Sequence[Distribution], seed: int
) -> pd.DataFrame:
    rng = random_stream(seed, "sobol", inputs["level"].iloc[0])
    median, lower, upper = np.transpose([one.ppf(_MIDDLE_AND_LIMITS) for one in distributions])
    return _with_indices(inputs, estimate_indices(model, distributions, rng)).assign(
        output="ne_over_n",
        variation=[
            "fitted" if isinstance(one, Normal | LogNormal) else one.name for one in distributions
        ],
        distribution=[one.name for one in distributions],
        value=median,
        lower=lower,
        upper=upper,
    )


def _with_indices(inputs: pd.DataFrame, indices: Indices) -> pd.DataFrame:
    values = [*indices.first_order, *indices.total]
    return inputs.assign(**dict(zip(with_limits("first_order", "total"), values, strict=True)))
