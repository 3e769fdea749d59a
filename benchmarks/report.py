#!/usr/bin/env python3
"""Prints the benchmarks' JSON as tables. With --docs, also rewrites the figures in docs/."""

import argparse
import html
import json
import pathlib
import re

DOCS = pathlib.Path(__file__).resolve().parent.parent / "docs"
COLUMNS = {
    "Speed": ["Tandem", "By hand", "Ratio", "Target"],
    "SOCI": ["Tandem", "SOCI", "Ratio"],
    "YAML": ["YAML", "Against", "Ratio", "Target"],
    "Bulk": ["Tandem", "By hand", "Ratio", "Target"],
    "Savepoints": ["Time", "Target"],
    "Growth": ["Large", "Small", "Ratio", "Target"],
    "Threads": ["Units a second", "With 1 thread", "Ratio", "Target"],
    "Distance": ["Units a second", "With 1 thread", "Ratio", "Target"],
    "Large": ["Time", "Against", "Ratio", "Target"],
    "Upgrade": ["Time"],
    "Cold": ["Time"],
    "Memory": ["Figure", "Target"],
}
SCALES = {
    "s": [(1, " s"), (1e-3, " ms"), (1e-6, " µs")],
    "B": [(1e6, " MB"), (1e3, " kB"), (1, " B")],
}


def amount(value, unit):
    if unit not in SCALES:
        return f"{value:,.0f}" if value >= 100 or value == int(value) else f"{value:.1f}"
    scale, name = next((each for each in SCALES[unit] if value >= each[0]), SCALES[unit][-1])
    return f"{float(f'{value / scale:.3g}'):g}{name}"


def cells(run):
    if run.get("error_occurred"):
        return ["failed: " + run["error_message"].strip().split("\n")[0]]
    unit = run.get("label", "")
    out = [amount(run["figure"], unit)]
    if "ratio" in run:
        out += [amount(run["against"], unit), f"{run['ratio']:.{2 if run['ratio'] >= 0.1 else 3}f}"]
    if "target" in run:
        target = f"{run['target']:g}" if "ratio" in run else amount(run["target"], unit)
        excess = run.get("ratio", run["figure"]) - run["target"]
        if unit == "/s":
            target, excess = target + " or more", -excess
        out.append(target + (", missed" if excess > 0 else ""))
    return out


def table(name, runs):
    columns = COLUMNS[name]
    rows = [["Work", *columns]]
    rows += [[work, *(cells(run) + [""] * len(columns))[: len(columns)]] for work, run in runs]
    widths = [max(map(len, column)) for column in zip(*rows)]
    rows.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    pad = lambda row: [row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]
    return "".join("| " + " | ".join(pad(row)) + " |\n" for row in rows)


def chart(runs):
    left, span, step, top = 380, 330, 24, 34
    scale = span / max(1.5, *(run["ratio"] for _, run in runs))
    height = top + step * len(runs) + 10
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{left + span + 50}" height="{height}" '
        'font-family="sans-serif" font-size="13">',
        '<rect width="100%" height="100%" fill="white"/>',
        '<text x="10" y="20" font-weight="bold">Time with Tandem, divided by time by hand</text>',
        f'<path d="M{left + scale:.0f} {top - 8}V{height - 6}" stroke="#999"/>',
        f'<text x="{left + scale:.0f}" y="20" text-anchor="middle">equal</text>',
    ]
    for index, (work, run) in enumerate(runs):
        y, width = top + step * index, run["ratio"] * scale
        colour = "#2b6cb0" if run["ratio"] <= 1 else "#c05621"
        parts += [
            f'<text x="{left - 8}" y="{y + 13}" text-anchor="end">{html.escape(work)}</text>',
            f'<rect x="{left}" y="{y}" width="{width:.1f}" height="17" fill="{colour}"/>',
            f'<text x="{left + width + 5:.0f}" y="{y + 13}">{run["ratio"]:.2f}</text>',
        ]
    return "\n".join(parts) + "\n</svg>\n"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=pathlib.Path)
    parser.add_argument("--docs", action="store_true")
    arguments = parser.parse_args()
    tables = {}
    for run in json.loads(arguments.results.read_text())["benchmarks"]:
        name, work = run["name"].split("/")[:2]
        tables.setdefault(name, []).append((work, run))
    for name, runs in tables.items():
        print(f"\n{name}\n\n{table(name, runs)}", end="")
    if not arguments.docs:
        return
    page = (DOCS / "performance.md").read_text()
    for name in tables:
        place = rf"(?m)(?<=<!-- {name} -->\n\n)(^\|.*\n)*"
        page = re.sub(place, lambda _: table(name, tables[name]), page, count=1)
    (DOCS / "performance.md").write_text(page)
    if "Speed" in tables:
        (DOCS / "performance.svg").write_text(chart(tables["Speed"]))


main()
