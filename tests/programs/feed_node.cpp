// feed_node DATABASE write|count: a node that tests kill. A writer commits a few units for each
// line of its input; a counter counts their changes until its input ends.
#include <iostream>
#include <random>
#include <string>
#include <vector>

#include "tests/events/documents.hpp"

namespace {

using tandem::test::Note;
using tandem::test::Tally;

template <class T>
tandem::Tracked<T> found_or_added(const tandem::Storage& storage, const std::string& id) {
  const auto document = storage.store<T>().find(id);
  return document ? document : storage.store<T>().add({id});
}

void write_notes(const tandem::Storage& storage) {
  std::mt19937 random(std::random_device{}());
  const auto pushed = storage.scope().push({"acme", "web"});
  for (std::string line; std::getline(std::cin, line);) {
    for (int unit = 0; unit < 3; ++unit) {
      storage.executor().run([&] {
        const auto first = random() % 20;
        for (auto id = first, last = first + random() % 3; id <= last; ++id) {
          ++found_or_added<Note>(storage, std::to_string(id))->value;
        }
      });
      if (unit == 0) std::cout << "committed\n" << std::flush;
    }
  }
}

void count_changes(const tandem::Storage& storage) {
  const auto worker = storage.subscribe<Note>(
      "count", [&](const auto&) { ++found_or_added<Tally>(storage, "all")->count; });
  for (std::string line; std::getline(std::cin, line);) {
  }
}

}  // namespace

int main(int argc, char** argv) {
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  tandem::Schema schema;
  schema.add<Note>("notes").version_controlled();
  schema.add<Tally>("tallies").global();
  const tandem::Storage storage(schema, {.database = arguments.at(0)});
  (arguments.at(1) == "write" ? write_notes : count_changes)(storage);
}
