"""Checks that each misuse of a query or a list of fields fails to compile, with one short error.

Usage: misuse.py COMPILER [FLAG...]. All cases share one run of the compiler, so no two may
instantiate the same failing template.
"""

import collections
import re
import subprocess
import sys

PRELUDE = """
#include <cstdlib>
#include <tandem/document_store.hpp>
using namespace tandem;
enum class Level { low, high };
TANDEM_ENUM(Level, low, high)
struct Job {
  std::string id, name;
  int priority = 0, unlisted = 0;
  long runs = 0;
  bool paused = false;
  Level level = Level::low;
  std::optional<std::string> owner;
  std::optional<int> limit;
  std::vector<std::string> tags;
  std::chrono::sys_seconds at;
};
TANDEM_FIELDS(Job, id, name, priority, runs, paused, level, owner, limit, tags, at)
struct Other { int size = 0; };
bool is_valid(const std::string&);
bool wanted = true;
struct Base { int inherited = 0; };
struct Odd : virtual Base {
  static inline int shared = 0;
  int& alias = shared;
  int bits : 3 = 0;
  int computed() const;
 private:
  int hidden = 0;
};
"""


def where(test):
    return f"q | where([](const auto& r) {{ return {test}; }})"


def listing(member):
    """Each member is listed for a struct of its own, which is added to the prelude."""
    global PRELUDE
    name = f"Lists_{member}"
    PRELUDE += f"struct {name} : Odd {{ std::string id; }};\nTANDEM_FIELDS({name}, id, {member})\n"
    return f"tandem_fields(detail::Tag<{name}>(), {name}())"


COMPARED = "tandem: these types cannot be compared"
COMPUTED = "tandem: a query cannot compute with a field"
EMPTY = "tandem: the optional may be empty"
# With no message, a case must compile.
CASES = [
    (where('r.priority > 3 && r.owner != "ops" && wanted') + " | count()", None),
    (where("r.unlisted > 3"), "no member named .unlisted."),
    (where("r.name == 3"), COMPARED),
    (where('r.priority < "3"'), COMPARED),
    (where("r.name == r.priority"), COMPARED),
    (where("r.level == 1"), COMPARED),
    (where("r.paused == 1"), COMPARED),
    (where('r.at > "2030-01-01"'), COMPARED),
    (where("r.priority == std::nullopt"), COMPARED),
    (where("contains(r.tags, 3.5)"), COMPARED),
    (where("is_valid(r.name)"), COMPUTED),
    (where("std::abs(r.runs) > 3"), COMPUTED),
    (where("r.priority % 2 == 0"), COMPUTED),
    (where('r.name + "s" == "jobs"'), COMPUTED),
    (where('r.name.substr(1) == "ob"'), "no member named .substr."),
    (where('r.tags[0] == "web"'), "tandem: a query cannot subscript"),
    (where("*r.limit > 3"), EMPTY),
    (where("r.owner->empty()"), EMPTY),
    (where('contains(r.owner, "o")'), "tandem: this test needs text"),
    (where("r.priority > 3 ? r.paused : r.paused"), "tandem: a query cannot branch"),
    (where("wanted && r.priority > 3"), "tandem: a plain bool before && or"),
    (where("r.priority"), "tandem: expected a comparison"),
    ("q | where([](const Job& r) { return r.paused; })", "tandem: a predicate must be a generic"),
    ("q | order_by(&Job::tags)", "tandem: this field has no order"),
    ("q | order_by(&Other::size)", "tandem: name a field as"),
    ("q | sum(&Job::name)", "tandem: sum needs a number"),
    ("(q | untracked() | first())->priority = 1", "read-only|const"),
    (listing("inherited"), None),
    *(
        (listing(member), f"tandem: `{member}` must be a public data member")
        for member in ("shared", "alias", "bits", "computed", "hidden", "mistyped")
    ),
]

source = PRELUDE + "".join(
    f'#line 1 "case-{number}"\nvoid case_{number}(Query<Job> q) {{ (void)({code}); }}\n'
    for number, (code, _) in enumerate(CASES)
)
clang = "clang" in subprocess.check_output([sys.argv[1], "--version"], text=True)
flags = ["-ferror-limit=0", "-fno-caret-diagnostics"] if clang else ["-fno-diagnostics-show-caret"]
command = [*sys.argv[1:], *flags, "-std=c++20", "-fsyntax-only", "-x", "c++", "-"]
output = subprocess.run(command, input=source, capture_output=True, text=True).stderr

# GCC says where a template was used before the error, and Clang after it.
errors = collections.defaultdict(list)
case = None
for line in reversed(output.splitlines()) if clang else output.splitlines():
    if place := re.match(r"case-(\d+):", line):
        case = int(place[1])
    if " error: " in line:
        errors[case].append(line.split(" error: ")[1])

faults = [f"outside any case: {errors[None]}"] if errors[None] else []
for number, (code, message) in enumerate(CASES):
    found = errors[number]
    short = len(found) == 1 and len(found[0]) < 400
    if not (short and re.search(message, found[0]) if message else not found):
        faults.append(f"{code}\n  expected: {message}\n  got: {found}")
print(*faults, f"{len(CASES)} cases, {len(faults)} faults", sep="\n")
sys.exit(bool(faults))
