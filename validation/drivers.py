"""Run every check of Sobol' indices, the state model and scenarios, then draw the figure."""

import argparse

from validation import (
    drivers_coverage,
    drivers_figure,
    drivers_scenarios,
    drivers_sobol,
    drivers_states,
)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    for part in (
        drivers_sobol,
        drivers_states,
        drivers_coverage,
        drivers_scenarios,
        drivers_figure,
    ):
        part.main()


if __name__ == "__main__":
    main()
