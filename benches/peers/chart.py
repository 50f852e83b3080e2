"""Draw the speed-ups of one or two runs of `race.py --json` as a bar chart.

    chart.py one.json [two.json] --out speed.svg

It needs only Python. The chart has its own background, light or dark as the reader prefers, so it
is legible on any page.
"""

import argparse
import json
import math
import sys
from dataclasses import dataclass
from html import escape
from pathlib import Path

WIDTH, MARGIN, TOP, BAR, GAP, CHARACTER, LONGEST_NAME = 720, 16, 62, 13, 9, 7.5, 28
STYLE = """
text { font: 12px system-ui, sans-serif; fill: var(--ink) }
.strong { font-weight: 600 } .faint { fill: var(--faint) } .figure { font-size: 11px }
.page { fill: var(--page) } .tick { stroke: var(--rule) } .par { stroke: var(--ink) }
.run0 { fill: #2f81d6 } .run1 { fill: #e08a1e }
.halo { paint-order: stroke; stroke: var(--page); stroke-width: 2px; stroke-linejoin: round }
"""
LIGHT = {"page": "#ffffff", "ink": "#1f2328", "faint": "#59636e", "rule": "#dfe3e8"}
DARK = {"page": "#0d1117", "ink": "#e6edf3", "faint": "#9aa4af", "rule": "#2c333b"}


@dataclass
class Run:
    """One race: its name in the legend, and each problem's speed-up, which is 0 for a failure."""

    label: str
    speedups: dict[str, float]
    mean: float


def read(path: Path) -> Run:
    try:
        figures = json.loads(path.read_text())
        speedups = {str(one["name"]): float(one["speedup"]) for one in figures["problems"]}
        cores, mean = int(figures["cores"]), float(figures["geometric_mean"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        sys.exit(f"{path}: cannot read it as the output of race.py --json: {error!r}")
    if not speedups or not all(0 <= value < math.inf for value in (mean, *speedups.values())):
        sys.exit(f"{path}: it needs speed-ups that are finite and not negative")
    return Run("1 core" if cores == 1 else f"{cores} cores", speedups, mean)


def style() -> str:
    """The rules once for each palette: not every viewer of SVG knows CSS variables."""
    light, dark = STYLE, STYLE
    for name in LIGHT:
        light = light.replace(f"var(--{name})", LIGHT[name])
        dark = dark.replace(f"var(--{name})", DARK[name])
    return f"<style>{light}@media (prefers-color-scheme: dark) {{{dark}}}</style>"


def text(x: float, y: float, words: str, kind: str = "", anchor: str = "start") -> str:
    shown = escape("".join(letter if letter.isprintable() else "?" for letter in words))
    return f'<text x="{x:.1f}" y="{y:.1f}" class="{kind}" text-anchor="{anchor}">{shown}</text>'


def box(x: float, y: float, width: float, height: float, kind: str) -> str:
    size = f'width="{width:.1f}" height="{height}"'
    return f'<rect x="{x:.1f}" y="{y:.1f}" {size} rx="2" class="{kind}"/>'


def rule(x: float, bottom: float, kind: str) -> str:
    return f'<path d="M{x:.1f} {TOP - 6}V{bottom}" class="{kind}"/>'


def ticks(largest: float) -> range:
    """At most eight round steps, from 0 to the largest figure or beyond."""
    power = 10 ** max(0, math.floor(math.log10(largest / 8)))
    step = next(power * factor for factor in (1, 2, 5, 10) if 8 * power * factor >= largest)
    return range(0, math.ceil(largest) + step, step)


def draw(runs: list[Run]) -> str:
    names = dict.fromkeys(name for run in runs for name in run.speedups)
    rows = [(name, "", [run.speedups.get(name) for run in runs]) for name in names]
    rows.append(("geometric mean", "strong", [run.mean for run in runs]))
    marks = ticks(max(1, *(value or 0 for row in rows for value in row[2])))
    left = MARGIN + 8 + CHARACTER * min(LONGEST_NAME, max(len(row[0]) for row in rows))
    unit, pitch = (WIDTH - left - 56) / marks[-1], BAR * len(runs) + GAP
    bottom = TOP + pitch * len(rows)
    height, title = bottom + 30, "Speed-up of vcycle over the fastest peer"

    parts = [box(0, 0, WIDTH, height, "page"), text(MARGIN, 24, title, "strong")]
    parts.append(text(MARGIN, 42, "Set-up plus solve. Beyond the line at 1, vcycle wins.", "faint"))
    for index, run in enumerate(runs):
        x = WIDTH - 80 * (len(runs) - index)
        parts += [box(x, 14, 11, 11, f"run{index}"), text(x + 16, 24, run.label)]
    for mark in sorted({*marks, 1}):
        parts.append(rule(left + unit * mark, bottom, "par" if mark == 1 else "tick"))
        parts.append(text(left + unit * mark, bottom + 16, f"{mark}×", "faint", "middle"))
    for row, (name, kind, values) in enumerate(rows):
        top = TOP + pitch * row
        short = name if len(name) <= LONGEST_NAME else "…" + name[1 - LONGEST_NAME :]
        parts.append(text(left - 8, top + BAR * len(runs) / 2 + 3.5, short, kind, "end"))
        for index, value in enumerate(values):
            y, length = top + BAR * index, unit * (value or 0)
            figure = "not run" if value is None else f"{value:.2f}×" if value else "failed"
            parts.append(box(left, y, length, BAR - 1, f"run{index}"))
            parts.append(text(left + length + 5, y + 10, figure, f"figure halo {kind}"))
    size = f'width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} role="img"><title>{title}</title>'
    return "\n".join([head, style(), *parts, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description="Draw the speed-ups of race.py --json as SVG.")
    parser.add_argument("first", type=Path, help="the figures of a race")
    parser.add_argument("second", type=Path, nargs="?", help="those on another number of cores")
    parser.add_argument("--out", type=Path, metavar="FILE.svg", required=True)
    arguments = parser.parse_args()
    chart = draw([read(path) for path in (arguments.first, arguments.second) if path])
    try:
        arguments.out.write_text(chart, encoding="utf-8")
    except OSError as error:
        sys.exit(f"{arguments.out}: {error.strerror}")


if __name__ == "__main__":
    main()
