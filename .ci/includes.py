"""The rules that `./dev lint` applies to #include lines. includes_test.py shows each one failing.

Every function takes a tree: a dict from each C++ file's path, relative to the root, to its text.
"""

import graphlib
import re
from collections import defaultdict
from pathlib import PurePosixPath

INCLUDE = re.compile(r'^\s*#\s*include\s*[<"]([^>"]+)', re.MULTILINE)
# The libraries that Tandem hides from its users.
DEPENDENCY = re.compile(r"sqlite3|git2|pqxx|libpq|simdjson|utf8proc|libdeflate|openssl|yaml\.h")
# Code that only uses the library. Its inner structure and its system calls are not checked.
EXEMPT = ("tests/", "benchmarks/", "examples/", ".ci/")
# The only code that a port to another operating system should have to change.
OS_SPECIFIC = ("support/os/", "cli/terminal.cpp")


def includes(tree):
    """Yields (file, header as written, the header's path in the tree or None) for each include."""
    for file, text in sorted(tree.items()):
        for header in INCLUDE.findall(text):
            places = (header, f"include/{header}", str(PurePosixPath(file).parent / header))
            yield file, header, next((place for place in places if place in tree), None)


def leading_headers(tree):
    """Maps each file to the headers of the tree that its first include brings in, at any depth."""
    direct = defaultdict(list)
    for file, _, path in includes(tree):
        direct[file].append(path)

    def reach(path, found):
        if path is not None and path not in found:
            found.add(path)
            for each in direct.get(path, []):
                reach(each, found)
        return found

    return {file: reach(paths[0], set()) for file, paths in direct.items()}


def cycles(tree):
    """Within each folder, the modules and subfolders must not include each other in a cycle.

    A module is x.hpp with x.cpp, and a subfolder includes whatever any file under it includes.
    """
    # For each folder: which of its entries uses which other, with one include as the evidence.
    graphs = defaultdict(lambda: defaultdict(dict))
    for file, header, path in includes(tree):
        if path is None:
            continue
        user, used = (PurePosixPath(name).with_suffix("").parts for name in (file, path))
        depth = next((i for i, (a, b) in enumerate(zip(user, used)) if a != b), None)
        if depth is None or (depth > 0 and file.startswith(EXEMPT)):
            continue
        graph = graphs["/".join(user[:depth])]
        graph[user[depth]].setdefault(used[depth], f"{file} includes {header}")
    for folder, graph in sorted(graphs.items()):
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            steps = (graph[user][used] for user, used in zip(cycle, cycle[1:]))
            yield "\n  ".join([f"include cycle in {folder or '.'}/: {' -> '.join(cycle)}", *steps])


def system_headers(tree):
    """Any C header that is not a dependency's counts as the system's, and so does <csignal>."""
    for file, header, path in includes(tree):
        is_system = header == "csignal" or (header.endswith(".h") and not DEPENDENCY.match(header))
        if is_system and path is None and not file.startswith(EXEMPT + OS_SPECIFIC):
            yield f"{file}: the system header {header} belongs in support/os/"


def public_header_leaks(tree):
    """A public header must compile without the private headers and the hidden dependencies."""
    for file, header, path in includes(tree):
        is_private = not path.startswith("include/") if path else DEPENDENCY.match(header)
        if file.startswith("include/") and is_private:
            yield f"{file}: a public header includes {header}"


def include_faults(tree):
    return [*cycles(tree), *system_headers(tree), *public_header_leaks(tree)]
