"""Words for classes and changes, as the drivers' tables and notes give them."""

import math

from neflow.demography.rates import Classes


def span_label(first: int, last: int | None) -> str:
    """Such as "2", "3 to 9" and "4+". A spreadsheet would read "3-9" as a date."""
    if last is None:
        return f"{first}+"
    return str(first) if first == last else f"{first} to {last}"


def class_ages(classes: Classes) -> list[str]:
    return [
        span_label(age, None if index in classes.last else age)
        for index, age in enumerate(classes.ages.tolist())
    ]


def animals(sex: str | None, ages: str) -> str:
    return f"{sex or 'animal'}s aged {ages}"


def more_or_less(change: float, more: str = "higher", less: str = "lower") -> str:
    """A relative change, such as "12% lower"."""
    if abs(change) < 0.0005:
        return f"no {more}"
    return f"{_percent(change)} {more if change > 0 else less}"


def with_interval(
    change: float, lower: float, upper: float, more: str = "higher", less: str = "lower"
) -> str:
    """Such as "12% lower (95% interval 8.0% to 15%)"."""
    words = more_or_less(change, more, less)
    if math.isnan(lower):
        return words
    if lower * upper > 0 and lower * change > 0:
        limits = " to ".join(map(_percent, sorted((lower, upper), key=abs)))
    else:
        limits = " to ".join(more_or_less(limit, more, less) for limit in (lower, upper))
    return f"{words} (95% interval {limits})"


def _percent(change: float) -> str:
    return f"{abs(change):.{0 if abs(change) >= 0.1 else 1}%}"
