"""Words for classes and changes, as the drivers' tables and notes give them."""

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
    percent = abs(change) * 100
    if percent < 0.05:
        return f"no {more}"
    return f"{percent:.{0 if percent >= 10 else 1}f}% {more if change > 0 else less}"
