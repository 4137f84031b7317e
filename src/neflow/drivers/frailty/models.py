"""The Cox models of one stage: estimates, ranking, and the check of proportional hazards."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from neflow.core.arrays import Floats
from neflow.drivers.frailty.design import Design, has_full_rank
from neflow.mixed.cox import Cox
from neflow.mixed.laplace import Fit, Laplace
from neflow.mixed.model import MixedModel, RandomEffect
from neflow.mixed.profile import profile_variance

_MOST_COVARIATES_FOR_ALL_SUBSETS = 5


class StageModels:
    """Estimates come from the model with everything in, so that no selection flatters them."""

    def __init__(self, design: Design, frailties: Sequence[RandomEffect]) -> None:
        self._design, rows = design, design.rows
        self._frailties = {effect.name: effect for effect in frailties}
        start = rows["time"].to_numpy()
        self._cox = Cox(start, start + 1, rows["died"].to_numpy(), rows["known_age"].to_numpy(int))
        self._all_columns = self._design.columns(list(design.covariates))
        self._laplace = self._model(self._all_columns, list(self._frailties))
        self.full = self._laplace.fit()

    def estimates(self) -> pd.DataFrame:
        return estimates_table(self._laplace, self.full, list(self._all_columns))

    def ranking(self) -> pd.DataFrame:
        """Subsets of the covariates without kinship; then the full and the best set with it."""
        names = tuple(self._design.covariates)
        sizes = list(range(len(names) + 1))
        if len(names) > _MOST_COVARIATES_FOR_ALL_SUBSETS:
            sizes = sizes[:2] + sizes[-2:]
        subsets = [subset for size in sizes for subset in combinations(names, size)]
        cheap = [(), ("year",)] if "year" in self._frailties else [()]
        scores = {(s, frailties): self._score(s, frailties) for s in subsets for frailties in cheap}
        if "kinship" in self._frailties:
            # Judged with the year frailty, without which any yearly covariate would look good.
            best = min(subsets, key=lambda subset: scores[subset, cheap[-1]]["aic"])
            for subset in dict.fromkeys([best, names]):
                for frailties in cheap:
                    with_kinship = (*frailties, "kinship")
                    scores[subset, with_kinship] = self._score(subset, with_kinship)
        table = pd.DataFrame(scores.values()).sort_values("aic", kind="stable")
        table["delta_aic"] = table["aic"] - table["aic"].min()
        support = np.exp(-table["delta_aic"] / 2)
        return table.assign(weight=support / support.sum())

    def proportional_hazards(self) -> pd.DataFrame:
        """Each term's change in log hazard ratio per unit of log time, with the frailties in.

        Grambsch and Therneau's (1994) residual test is a score test of the same slope.
        """
        rows = self._design.rows
        log_time = np.log1p(rows["time"])
        terms, slopes, errors = [], [], []
        for term, values in self._all_columns.items():
            columns = pd.concat([self._all_columns, values * (log_time - log_time.mean())], axis=1)
            if has_full_rank(rows, columns):
                fit = self._model(columns, list(self._frailties)).at(self.full.variances)
                terms.append(term)
                slopes.append(fit.fixed[-1])
                errors.append(np.sqrt(fit.fixed_covariance[-1, -1]))
        return _wald_table(terms, np.array(slopes), np.array(errors))

    def _model(self, columns: pd.DataFrame, frailties: Sequence[str]) -> Laplace:
        fixed = columns.to_numpy(float)
        effects = tuple(self._frailties[name] for name in frailties)
        return Laplace(MixedModel(self._cox, fixed - fixed.mean(axis=0), effects))

    def _score(self, names: Sequence[str], frailties: Sequence[str]) -> dict[str, Any]:
        fit = self._model(self._design.columns(names), frailties).fit(start=self.full)
        parameters = len(fit.fixed) + len(frailties)
        return {
            "covariates": " + ".join(names) or "none",
            "frailties": " + ".join(frailties) or "none",
            "parameters": parameters,
            "log_likelihood": fit.log_likelihood,
            "aic": 2 * parameters - 2 * fit.log_likelihood,
        }


def estimates_table(laplace: Laplace, fit: Fit, terms: Sequence[object]) -> pd.DataFrame:
    """The first coefficients, named by `terms`, then each variance; empty if it was not fitted."""
    errors = np.sqrt(fit.fixed_covariance.diagonal())
    coefficients = _wald_table(terms, fit.fixed[: len(terms)], errors[: len(terms)])
    rows = coefficients.to_dict("records")
    for name in ("kinship", "year"):
        variance = vars(profile_variance(laplace, fit, name)) if name in fit.variances else {}
        rows.append({"term": f"{name}_variance", **variance})
    return pd.DataFrame(rows, columns=coefficients.columns)


def _wald_table(terms: Sequence[object], estimates: Floats, errors: Floats) -> pd.DataFrame:
    margin = ndtri(0.975) * errors
    return pd.DataFrame(
        {
            "term": terms,
            "estimate": estimates,
            "lower": estimates - margin,
            "upper": estimates + margin,
            "p_value": 2 * ndtr(-np.abs(estimates / errors)),
        }
    )
