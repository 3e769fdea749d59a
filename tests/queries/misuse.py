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
#include <tandem/tandem.hpp>
using namespace tandem;
using namespace std::chrono_literals;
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
struct Vendor {};
template <> struct tandem::Converter<Vendor> {
  static std::string to(Vendor);
  static Vendor from(const std::string&);
};
struct Go { int steps = 0; };
TANDEM_FIELDS(Go, steps)
using Order = std::variant<Go, int>;
TANDEM_VARIANT(Order, "type", Go, int)
struct Rich {
  Id<Rich> id;
  Id<Job> job;
  Vendor vendor;
  Order order;
  std::unique_ptr<Go> next;
  std::chrono::seconds wait;
  std::chrono::minutes pause;
  Secret token;
  std::optional<Secret> spare;
};
TANDEM_FIELDS(Rich, id, job, vendor, order, next, wait, pause, token, spare)
extern Schema schema;
extern DocumentStore<Rich> rich;
struct Abstract { virtual ~Abstract(); virtual void run() = 0; };
struct Padded { std::string text; int cache; };
TANDEM_VALUE(Padded, text)
struct Needy { explicit Needy(int); std::string id; };
TANDEM_FIELDS(Needy, id)
struct Animal { virtual ~Animal(); std::string id; };
TANDEM_FIELDS(Animal, id)
TANDEM_SUBTYPES(Animal, "kind", Animal)
struct Numbered { int id; };
TANDEM_FIELDS(Numbered, id)
"""


def where(test):
    return f"q | where([](const auto& r) {{ return {test}; }})"


def listing(member):
    """Each member is listed for a struct of its own, which is added to the prelude."""
    global PRELUDE
    name = f"Lists_{member}"
    PRELUDE += f"struct {name} : Odd {{ std::string id; }};\nTANDEM_FIELDS({name}, id, {member})\n"
    return f"tandem_fields(detail::Tag<{name}>(), {name}())"


def rich(test):
    return "rich.query() | " + where(test).removeprefix("q | ")


def described(member_type):
    return f"detail::type_of<{member_type}>.size"


def long_enum(length):
    names = ", ".join(f"v{number}" for number in range(length))
    return f"enum class Long {{ {names} }}; TANDEM_ENUM(Long, {names})"


COMPARED = "tandem: these types cannot be compared"
COMPUTED = "tandem: a query cannot compute with a field"
EMPTY = "tandem: the optional may be empty"
# With no message, a case must compile. After a message that is marked with ^, the compiler may go on
# to say that a constraint is not met.
CASES = [
    (where('r.priority > 3 && r.owner != "ops" && wanted') + " | count()", None),
    ("q | group_by(&Job::owner, &Job::level) | average(&Job::limit)", None),
    ("q | group_by(field(\"id\"), [](const auto& r) { return r.tags; })", "tandem: this field has no order"),
    ("q | group_by(&Job::name) | take(1)", "tandem: after group_by comes count"),
    ("q | average(&Job::name)", "tandem: sum and average need a number"),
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
    (rich("holds<Go>(r.order) && r.wait > 1.5h && r.job == Id<Job>()"), None),
    (rich("r.id == r.job"), COMPARED),
    (rich("r.wait == r.pause"), COMPARED),
    (rich("r.wait > 5"), COMPARED),
    (rich("r.vendor < Vendor()"), "tandem: this field has no order"),
    (rich("holds<Job>(r.order)"), "tandem: name a type that TANDEM_VARIANT"),
    (rich("r.next->steps > 1"), "tandem: the pointer may be null"),
    ("rich.get(Id<Job>())", "tandem: this is another type's id"),
    (rich("r.token.has_value() && r.spare != std::nullopt"), None),
    (rich('r.token == "x"'), "tandem: a secret cannot be queried"),
    (rich("r.spare != r.token"), "tandem: a secret cannot be queried"),
    (rich('r.token.reveal() == "x"'), "no member named .reveal."),
    ("rich.query() | order_by(&Rich::token)", "tandem: this field has no order"),
    ('schema.add<Rich>("a").unique(&Rich::spare)', "tandem: a secret cannot be indexed"),
    (described("std::map<Secret, int>"), "^tandem: a map's key must be"),
    ('schema.add<Other>("a")', "^tandem: list this type's members with TANDEM_FIELDS"),
    ('schema.add<Numbered>("a")', "^tandem: make the id a std::string"),
    ('schema.add<Go>("a")', "^tandem: give this document a member `id`"),
    ("sizeof(DocumentStore<Base>)", "^tandem: list this type's members with TANDEM_FIELDS"),
    ('schema.add<Animal>("a")', "tandem: a collection of a base class would slice"),
    ('rich.add(*rich.get("a"))', "tandem: this document cannot be copied"),
    (described("Needy"), "tandem: give this type a default constructor"),
    (described("Other"), "tandem: this field's type needs TANDEM_FIELDS"),
    (described("std::variant<int, bool>"), "tandem: list this variant's alternatives"),
    (described("std::unique_ptr<Abstract>"), "tandem: list this base class's subtypes"),
    (described("std::map<double, Go>"), "tandem: a map's key must be"),
    (described("Padded"), "tandem: TANDEM_VALUE needs a type with one data member"),
    (long_enum(1025), "tandem: a list may have at most 1,024 items"),
    (listing("inherited"), None),
    *(
        (listing(member), f"tandem: `{member}` must be a public data member")
        for member in ("shared", "alias", "bits", "computed", "hidden", "mistyped")
    ),
]

source = PRELUDE + "".join(
    f'#line 1 "case-{number}"\n'
    + (code if code.startswith("enum") else f"void case_{number}(Query<Job> q) {{ (void)({code}); }}")
    + "\n"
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
    found = errors[number][::-1] if clang else errors[number]
    if message and message.startswith("^") and len(found) <= 3:
        found, message = found[:1], message[1:]
    short = len(found) == 1 and len(found[0]) < 400
    if not (short and re.search(message, found[0]) if message else not found):
        faults.append(f"{code}\n  expected: {message}\n  got: {found}")
print(*faults, f"{len(CASES)} cases, {len(faults)} faults", sep="\n")
sys.exit(bool(faults))
