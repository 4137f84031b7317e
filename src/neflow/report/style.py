"""One figure style, with the colour-blind-safe palette of Okabe and Ito (2008)."""

import matplotlib as mpl
from cycler import cycler

BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, GREY = "#CC79A7", "#56B4E9", "#666666"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY)


def use_style() -> None:
    mpl.use("agg")
    mpl.rcParams.update(
        {
            "axes.prop_cycle": cycler(color=PALETTE),
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlesize": 10,
            "figure.constrained_layout.use": True,
            "font.size": 9,
            "legend.frameon": False,
            "savefig.dpi": 150,
            "svg.hashsalt": "neflow",  # otherwise the ids in an SVG are random
            "text.parse_math": False,  # users' names may hold $ signs
        }
    )
