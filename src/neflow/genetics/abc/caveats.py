"""What to know before quoting an ABC estimate."""

from collections.abc import Iterator, Sequence

from neflow.core.output import Caveat
from neflow.genetics.abc.design import Design
from neflow.genetics.abc.posterior import ACCEPTED_SHARE, FEWEST_ACCEPTED, Posterior

_TINY_NE = 15
_PRIOR_EFFECT = 1.25  # the ratio of two priors' estimates that is worth a word

NO_LOCI = Caveat(
    "abc_no_loci",
    "There is no ABC estimate. It needs at least two variable loci, each typed in three or more "
    "animals, and on different chromosomes where those are known.",
)


def abc_caveats(
    design: Design, samples: int, posteriors: Sequence[Posterior]
) -> tuple[Caveat, ...]:
    """About the headline. The other priors' codes are in the `flags` column."""
    return (
        *posterior_caveats(posteriors[0]),
        *_about_priors(posteriors),
        *_about_data(design, samples),
    )


def posterior_caveats(posterior: Posterior) -> Iterator[Caveat]:
    prior = posterior.prior
    if posterior.at_upper_bound:
        yield Caveat(
            "abc_at_upper_bound",
            f"The posterior piles up at the upper bound of the prior {prior}. The data do not rule "
            "out a larger population, so the prior holds the estimate and its upper limit down. "
            "Try a wider one under `abc: priors`.",
        )
    if posterior.at_lower_bound:
        yield Caveat(
            "abc_at_lower_bound",
            f"The posterior piles up at the lower bound of the prior {prior}. The data do not rule "
            "out a smaller population, so the prior holds the estimate and its lower limit up.",
        )
    if posterior.outside:
        message = (
            f"The sample lies outside what was simulated, in {', '.join(posterior.outside)} (see "
            f"abc_statistics.tsv). Either Ne is outside the prior {prior}, or the model does not "
            "fit: look for null alleles, mixed populations, one large family, repeated samples and "
            "linked loci."
        )
        if posterior.outside != ("r2",):
            message += " The estimate therefore rests on r² alone."
        yield Caveat("abc_outside_simulations", message)
    if posterior.estimate < _TINY_NE:
        yield Caveat(
            "abc_very_small",
            f"Below an Ne of about {_TINY_NE}, the ABC estimate runs high and its interval misses "
            "the truth more often than it should.",
        )
    if ACCEPTED_SHARE * posterior.simulations < FEWEST_ACCEPTED:
        yield Caveat(
            "abc_few_simulations",
            f"Only {posterior.simulations:,} simulated populations lie inside the prior {prior}, "
            "so the limits change with the seed. Raise `abc: simulations` before quoting them.",
        )


def _about_priors(posteriors: Sequence[Posterior]) -> Iterator[Caveat]:
    estimates = [posterior.estimate for posterior in posteriors]
    if max(estimates) > _PRIOR_EFFECT * min(estimates):
        each = "; ".join(f"{p.estimate:.0f} under {p.prior}" for p in posteriors)
        message = f"The estimate depends on the prior: {each}. Quote it with its prior."
        yield Caveat("abc_depends_on_prior", message, "note")


def _about_data(design: Design, samples: int) -> Iterator[Caveat]:
    loci, animals = design.typed.shape
    if loci < design.variable_loci:
        yield Caveat(
            "abc_subset",
            f"ABC used {loci} of the {design.variable_loci:,} variable loci, evenly spaced, and "
            "preferring those that are well typed and have common alleles. abc_loci.tsv lists "
            "them, and `abc: max_loci` sets their number.",
            "note",
        )
    if animals < samples:
        message = f"ABC left out {samples - animals} sample(s) typed at none of the loci it used."
        yield Caveat("abc_untyped_samples", message, "note")
