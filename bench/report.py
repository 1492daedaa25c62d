"""The tables that the benchmark prints, in Markdown."""

from statistics import median_high as median

REPEATS = 9
FEW_REPEATS = 3  # of measurements that take tens of seconds


def table(*headings: str) -> None:
    print()
    row(*headings)
    row(*["---"] * len(headings))


def row(*cells: object) -> None:
    texts = (f"{c:.{3 if c < 999 else 5}g}" if isinstance(c, float) else str(c) for c in cells)
    print("|", " | ".join(texts), "|", flush=True)


def with_range(ratios: list[float], digits: int = 2) -> str:
    return f"{median(ratios):.{digits}f} ({min(ratios):.{digits}f} to {max(ratios):.{digits}f})"
