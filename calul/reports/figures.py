"""Numbers and tables as text."""

from collections.abc import Sequence


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """A line for each row, with the first column flush left and the others flush right."""
    first_width, *other_widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = []
    for first, *others in rows:
        cells = [first.ljust(first_width), *map(str.rjust, others, other_widths)]
        lines.append("  ".join(cells).rstrip())
    return lines


def aligned(facts: Sequence[tuple[str, str]]) -> list[str]:
    """An indented line for each label and its text, with the texts in one column."""
    width = max(len(label) for label, _ in facts)
    return [f"  {label:{width}}  {fact}" for label, fact in facts]


def percent(share: float) -> str:
    """`0.95` gives `95%`, and `0.0696` gives `6.96%`."""
    return f"{100 * share:.10g}%"


def probability(chance: float) -> str:
    """A p-value to two digits. Floating point cannot hold the smallest."""
    return f"{chance:.2g}" if chance > 1e-300 else "below 1e-300"
