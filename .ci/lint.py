"""The checks behind `./dev lint`. Usage, from the root: lint.py COMPILE_COMMANDS JOBS FILE..."""

import graphlib
import json
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path.cwd()
DRIVER = re.compile(r"sqlite3|git2|pqxx|libpq|simdjson|utf8proc|libdeflate|openssl")
INCLUDE = re.compile(r'^\s*#\s*include\s*[<"]([^>"]+)', re.MULTILINE)


def layering_faults(files):
    """Includes run one way between top-level folders, and public headers stand alone."""
    uses = defaultdict(dict)
    for file in files:
        folder = file.parts[0]
        for header in INCLUDE.findall(file.read_text()):
            internal = Path(header).is_file()
            if folder == "include" and (internal or DRIVER.match(header)):
                yield f"{file}: a public header includes {header}"
            elif internal and Path(header).parts[0] != folder:
                uses[folder][Path(header).parts[0]] = f"{file} includes {header}"
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1]
        steps = (uses[user][used] for used, user in zip(cycle, cycle[1:]))
        yield "folders include each other:\n  " + "\n  ".join(steps)


def read_database(database):
    """Maps each source to its target and its flags."""
    sources = {}
    for entry in json.loads(database.read_text()):
        # A command is: compiler, flags, -o, object, -c, source.
        _, *flags, _, output, _, source = shlex.split(entry["command"])
        target = re.search(r"CMakeFiles/([^/]+)\.dir/", output)[1]
        sources[Path(source).resolve().relative_to(ROOT)] = (target, flags)
    return sources


def build_of(file, sources):
    """A header goes with a source beside it, or else with the library or the test support."""
    if file in sources:
        return sources[file]
    beside = (build for source, build in sources.items() if source.parent == file.parent)
    fallback = "tandem_test_support" if file.parts[0] == "tests" else "tandem"
    return next(beside, None) or next(build for build in sources.values() if build[0] == fallback)


def tidy_commands(files, sources, build):
    """One translation unit per target: most of the time goes on shared headers. It also finds two
    classes of one name, which the linker would merge."""
    groups = defaultdict(list)
    for file in files:
        groups[build_of(file, sources)[0]].append(file)
    reported = "(^|/)(" + "|".join(re.escape(str(file)) for file in files) + ")$"
    largest_first = sorted(groups.items(), key=lambda g: -sum(f.stat().st_size for f in g[1]))
    for target, members in largest_first:
        unit = build / "units" / f"{target}.cpp"
        unit.write_text("".join(f'#include "{ROOT / file}"  // NOLINT\n' for file in members))
        yield ["clang-tidy-19", "--quiet", "--config-file=.clang-tidy",
               f"--load={build / '.ci/libown_code.so'}", f"--header-filter={reported}", unit, "--",
               "-fno-caret-diagnostics", *build_of(members[0], sources)[1]]


def type_check_commands(files, sources):
    """File by file, which also finds the missing includes that a unity build hides."""
    for file in files:
        if file in sources and file.parts[0] != "tests":
            yield ["g++", *sources[file][1], "-Wall", "-Wextra", "-Wconversion", "-Werror",
                   "--param=ggc-min-heapsize=1000000", "-fsyntax-only", file]


def passes(command):
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    print(result.stdout, end="", flush=True)
    return result.returncode == 0


def main(database, jobs, *names):
    files = sorted(Path(name).resolve().relative_to(ROOT) for name in names)
    sources = read_database(Path(database))
    faults = list(layering_faults(files))
    faults += [f"{f}: no target builds it" for f in files if f.suffix == ".cpp" and f not in sources]
    for fault in faults:
        print(fault)
    build = Path(database).resolve().parent
    (build / "units").mkdir(exist_ok=True)
    commands = [["clang-format-19", "--dry-run", "--Werror", *files],
                *tidy_commands(files, sources, build), *type_check_commands(files, sources)]
    with ThreadPoolExecutor(int(jobs)) as pool:
        results = list(pool.map(passes, commands))
    return 0 if all(results) and not faults else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
