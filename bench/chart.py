"""Draws rates as bars, in SVG."""

from collections.abc import Iterator, Mapping

from load import Rate

# One for each bar of a group, in order.
COLOURS = ("#2563eb", "#93c5fd", "#9ca3af", "#d97706")
LEFT, LONGEST, WIDTH = 130, 340, 720
LINE, GAP, TOP = 20, 14, 40


def draw(results: Mapping[str, Mapping[str, Rate]]) -> str:
    """Give a group of bars for each load, each group to its own scale."""
    step = len(COLOURS) * LINE + GAP
    height = TOP + len(results) * step
    lines = [
        (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}"'
            f' width="{WIDTH}" font-family="sans-serif" font-size="13">'
        ),
        f'<rect width="{WIDTH}" height="{height}" fill="#fff"/>',
        (
            f'<text x="{LEFT}" y="22" font-weight="bold">'
            "Requests a second, each load to its own scale</text>"
        ),
    ]
    for index, (load, rates) in enumerate(results.items()):
        lines += group(load, rates, TOP + index * step)
    return "\n".join([*lines, "</svg>\n"])


def group(load: str, rates: Mapping[str, Rate], top: int) -> Iterator[str]:
    """Draw one load."""
    yield f'<text x="{LEFT - 10}" y="{top + LINE + 13}" text-anchor="end">{load}</text>'
    most = max(rate.per_second for rate in rates.values())
    for index, (server, rate) in enumerate(rates.items()):
        y, length = top + index * LINE, round(LONGEST * rate.per_second / most)
        yield (
            f'<rect x="{LEFT}" y="{y}" width="{length}" height="{LINE - 3}"'
            f' fill="{COLOURS[index]}"/><text x="{LEFT + length + 6}" y="{y + 13}">'
            f"{server}: {rate.per_second:,.0f}</text>"
        )
