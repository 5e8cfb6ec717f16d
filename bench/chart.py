"""Draws docs/performance.svg from the tables of docs/performance.md, so that they cannot differ."""

from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"
OURS, THEIRS, INK = "#1b8bab", "#b0834a", "#7b8791"
BAR_LENGTH = 210


def table_under(heading: str) -> list[list[str]]:
    section = (DOCS / "performance.md").read_text().split(f"\n## {heading}\n")[1]
    table = next(block for block in section.strip().split("\n\n") if block.startswith("|"))
    rows = [line.strip("|").split("|") for line in table.splitlines()]
    return [[cell.strip(" `*") for cell in row] for row in rows[2:]]


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{words}</text>'


def panel(left: int, title: str, bars: list[tuple[str, float, str, str]]) -> list[str]:
    """Each bar is a label, a length from 0 to 1, a caption and a colour."""
    shapes = [text(left, 16, title, 'font-weight="bold"')]
    for row, (label, length, caption, colour) in enumerate(bars):
        x, y, width = left + 125, 30 + 22 * row, length * BAR_LENGTH
        shapes += [text(x - 8, y + 13, label, 'text-anchor="end"'),
                   f'<rect x="{x}" y="{y}" width="{width:.0f}" height="17" fill="{colour}"/>',
                   text(x + width + 6, y + 13, caption)]
    return shapes


def main() -> None:
    shares = []
    for name, _, ours, _, theirs, *_ in table_under("Through Mosquitto"):
        shares.append((name, float(ours), f"{ours} Sluice", OURS))
        if theirs:
            shares.append(("", float(theirs), f"{theirs} Node-RED", THEIRS))
    growth = [(row[0], float(row[2])) for row in table_under("How cost grows")]
    most = max(ratio for _, ratio in growth)
    costs = [(name, ratio / most, f"{ratio:.2f}", OURS) for name, ratio in growth]
    shapes = panel(0, "Share of the rate of a plugin that does no work", shares)
    shapes += panel(440, "Cost over that of the smallest of its kind", costs)
    height = 36 + 22 * max(len(shares), len(costs))
    (DOCS / "performance.svg").write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 830 {height}" fill="{INK}" '
        'font-family="sans-serif" font-size="13">\n' + "\n".join(shapes) + "\n</svg>\n")


if __name__ == "__main__":
    main()
