"""Checks that each C++ block in the docs is cut from code that the build compiles and runs.

A block must appear, white space aside, in one file under examples/ or tests/. A line `// ...`
stands for any code. Each link must lead to a file, and to a heading in it if it names one.
"""

import pathlib
import re
import sys

root = pathlib.Path(__file__).resolve().parents[2]


def squeezed(text):
    return re.sub(r"\s+", "", text)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"(?s)```.*?```", "", page.read_text()))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def holds(source, pieces):
    at = 0
    for piece in pieces:
        at = source.find(piece, at)
        if at < 0:
            return False
        at += len(piece)
    return True


sources = [
    squeezed(path.read_text(errors="replace"))
    for folder in ("examples", "tests")
    for path in (root / folder).rglob("*.[ch]pp")
]
pages = [*root.glob("*.md"), *(root / "docs").rglob("*.md"), *(root / "examples").rglob("*.md")]
blocks = faults = 0
for page in pages:
    text = page.read_text()
    for block in re.finditer(r"^ *```(?:cpp|c\+\+)\n(.*?)^ *```", text, re.S | re.M):
        if page.name == "tutorial.md":  # tutorial.py compiles these itself.
            break
        blocks += 1
        pieces = [squeezed(piece) for piece in re.split(r"(?m)^ *// \.\.\.$", block[1])]
        if not any(holds(source, pieces) for source in sources):
            faults += 1
            line = text.count("\n", 0, block.start()) + 1
            print(f"{page.relative_to(root)}:{line}: this example is in no compiled file")
    for link in re.finditer(r"\]\(([^):#]*)(?:#([^)]*))?\)", re.sub(r"(?s)```.*?```|`[^`\n]*`", "", text)):
        target = page.parent / link[1] if link[1] else page
        if not target.exists() or (link[2] and link[2] not in anchors(target)):
            faults += 1
            print(f"{page.relative_to(root)}: the link to {link[0][2:-1]} leads nowhere")
print(f"{blocks} examples, {faults} faults")
sys.exit(faults != 0 or blocks == 0)
