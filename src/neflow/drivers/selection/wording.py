"""What the selection estimates mean, and when not to trust them."""

import numpy as np
import pandas as pd

from neflow.core.output import Caveat
from neflow.core.records import FEMALE, MALE
from neflow.drivers.selection.model import SelectionFit
from neflow.drivers.selection.shapes import FEWEST_PER_GENOTYPE, GenotypeShape, Shape
from neflow.drivers.selection.subject import Subject
from neflow.drivers.selection.tables import mean_density_effect

_MANY_UNKNOWN = 0.1


def meaning(subject: Subject, fit: SelectionFit, terms: pd.DataFrame) -> Caveat:
    """`terms` is the table of estimates, indexed by term."""
    name = f"`{subject.name}`"
    if subject.allele:
        name = f"allele {subject.allele} of {name}, set against all others,"
    p_value = fit.joint_test[1]
    test = "P < 0.001" if p_value < 0.001 else f"P = {p_value:.3f}"
    if p_value >= 0.05:
        message = (
            f"Selection on {name} is not shown ({test}), so this gives no reason to change the "
            "demographic Ne, though effects within the intervals are not ruled out."
        )
        return Caveat("selection_meaning", message, "note")

    interactions = terms.loc[terms.index.str.endswith("_density"), "p_value"]
    changes = (interactions * len(interactions) < 0.05).any()
    message = (
        f"Selection acts on {name} or on something that goes with it ({test}), and "
        f"{'it changes' if changes else 'is not shown to change'} with density. One standard "
        f"deviation is worth {fit.fitness_spread:.0%} in yearly fitness. "
    )
    best, observed = terms.loc["optimum"], terms.loc["observed_mean", "estimate"]
    if np.isfinite(best["estimate"]):
        measure = "mean" if subject.kind == "trait" else "frequency"
        message += (
            f"The population would be largest at a {measure} "
            f"of {best['estimate']:.4g} ({best['lower']:.4g} to {best['upper']:.4g}); the study's "
            f"is {observed:.4g}. "
        )
    message += (
        "The demographic Ne counts these differences as fresh luck each year. As far as they last "
        "or are inherited, the true Ne is lower."
    )
    return Caveat("selection_meaning", message, "note")


def optimum_caveats(fit: SelectionFit, shape: Shape, terms: pd.DataFrame) -> list[Caveat]:
    best = terms.loc["optimum", "estimate"]
    if np.isnan(best):
        message = (
            "The optimum is empty: fitness does not fall with size, so there is no equilibrium."
        )
        return [Caveat("selection_no_optimum", message)]
    doubts = {
        "selection is not shown": fit.joint_test[1] >= 0.05,
        "fitness is not shown to fall with size": mean_density_effect(fit.surface, shape)[2] >= 0,
    }
    if reasons := " and ".join(reason for reason, holds in doubts.items() if holds):
        return [Caveat("selection_optimum_not_shown", f"Do not quote the optimum: {reasons}.")]
    if best in shape.possible_means()[[0, -1]] and not isinstance(shape, GenotypeShape):
        message = "The optimum is at the edge of the trait's range; the true one may lie beyond it."
        return [Caveat("selection_optimum_at_edge", message)]
    return []


def subject_caveats(recorded: pd.DataFrame, used: pd.DataFrame, shape: Shape) -> list[Caveat]:
    """`recorded` has every animal-year with a fitness, and `used` those in the model."""
    caveats = []
    if (unknown := recorded["value"].isna()).any():
        survival = recorded["survived"].groupby(unknown).mean()
        message = (
            f"{unknown.sum()} of {len(recorded)} animal-years have no value and are left out. "
            f"{survival[True]:.0%} of them survived, against {survival[False]:.0%} of the rest. If "
            "being measured depends on success, the estimates are biased."
        )
        many = unknown.mean() > _MANY_UNKNOWN
        caveats.append(Caveat("selection_missing_values", message, "warning" if many else "note"))
    if isinstance(shape, GenotypeShape):
        if shape.additive:
            message = (
                f"Fewer than {FEWEST_PER_GENOTYPE} animals have one of the three genotypes, so "
                "each copy of the allele is taken to have the same effect."
            )
            caveats.append(Caveat("selection_additive", message, "note"))
        return caveats
    means = used.groupby("sex")["value"].mean().reindex([FEMALE, MALE])
    if abs(means[FEMALE] - means[MALE]) > shape.spread:
        message = (
            f"The trait's mean is {means[FEMALE]:.4g} in females and {means[MALE]:.4g} in males, "
            "so one curve may fit neither. Set selection.sex to study one of them."
        )
        caveats.append(Caveat("selection_sexes_differ", message))
    return caveats
