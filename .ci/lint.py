"""The checks behind `./dev lint`. Usage, from the root: lint.py COMPILE_COMMANDS JOBS FILE..."""

import json
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from includes import include_faults, leading_headers

ROOT = Path.cwd()
# Slow headers that many sources include, the largest first. The type check precompiles them.
SHARED_HEADERS = ("unitofwork/runtime/runtime.hpp", "include/tandem/tooling.hpp",
                  "include/tandem/detail/describe.hpp", "support/strings.hpp")
FEWEST_USERS_TO_PRECOMPILE = 4


def read_tree():
    """Every C++ file, even when only a few are linted: an include cycle may run through any."""
    command = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", "*.[ch]pp"]
    names = subprocess.check_output(command, text=True).split("\0")
    return {name: Path(name).read_text() for name in names if Path(name).is_file()}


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
    """The target and flags to check a file with. A header borrows those of a source in its folder,
    or else those of the library or of the test support library."""
    if file in sources:
        return sources[file]
    beside = (build for source, build in sources.items() if source.parent == file.parent)
    fallback = "tandem_test_support" if file.parts[0] == "tests" else "tandem"
    return next(beside, None) or next(build for build in sources.values() if build[0] == fallback)


def tidy_commands(files, sources, build):
    """Runs clang-tidy on one translation unit per target, because most of its time goes on shared
    headers. That also finds two classes of one name, which the linker would silently merge."""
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


def type_check_commands(files, sources, tree, build):
    """Compiles each source alone, which finds the missing includes that a unity build hides. A
    source gets a precompiled header only if its first include brings that header in anyway.
    Returns the commands that precompile, and those that check."""
    leading = leading_headers(tree)
    groups = defaultdict(list)
    for file in files:
        if file in sources and file.parts[0] != "tests":
            shared = next((h for h in SHARED_HEADERS if h in leading.get(str(file), ())), None)
            groups[sources[file][0], shared].append(file)
    precompile, check = [], []
    for (target, shared), members in groups.items():
        compiler = ["g++", *sources[members[0]][1], "-Wall", "-Wextra", "-Wconversion", "-Werror",
                    "--param=ggc-min-heapsize=1000000"]
        if shared and len(members) >= FEWEST_USERS_TO_PRECOMPILE:
            header = build / "units" / f"{target}_{Path(shared).name}"
            header.write_text(f'#include "{ROOT / shared}"\n')
            precompile.append([*compiler, "-x", "c++-header", header])
            compiler += ["-Winvalid-pch", "-include", header]
        check += ([*compiler, "-fsyntax-only", file] for file in members)
    return precompile, check


def passes(command):
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    print(result.stdout, end="", flush=True)
    return result.returncode == 0


def main(database, jobs, *names):
    files = sorted(Path(name).resolve().relative_to(ROOT) for name in names)
    sources = read_database(Path(database))
    tree = read_tree()
    faults = include_faults(tree)
    faults += [f"{f}: no target builds it" for f in files if f.suffix == ".cpp" and f not in sources]
    for fault in faults:
        print(fault)
    build = Path(database).resolve().parent
    (build / "units").mkdir(exist_ok=True)
    precompile, type_check = type_check_commands(files, sources, tree, build)
    commands = [[sys.executable, "-B", ".ci/includes_test.py", "--quiet"],
                ["clang-format-19", "--dry-run", "--Werror", *files],
                *tidy_commands(files, sources, build), *type_check]
    with ThreadPoolExecutor(int(jobs)) as pool:
        results = list(pool.map(passes, precompile))
        results += pool.map(passes, commands)
    return 0 if all(results) and not faults else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
