// A node that uses only what release 0.1 offers, so that it can be built with either release:
//
//   ledger_node DATABASE CACHE create REPOSITORY   Makes the project.
//   ledger_node DATABASE CACHE write NAME          Writes on four threads until its input ends.
//   ledger_node DATABASE CACHE read                Prints the sum of the counters, and the entries.
//   ledger_node DATABASE CACHE upgrade             Not in release 0.1.
//
// Each unit of `write` raises its thread's counter in Git, and adds an entry that is numbered by a
// query of its book. It says `wrote BOOK NUMBER`. A thread that meets NewerFormat says `shut out`.

#include <atomic>
#include <iostream>
#include <mutex>
#include <thread>

#include "tandem/tandem.hpp"

namespace {

struct Counter {
  std::string id;
  int value = 0;
};
TANDEM_FIELDS(Counter, id, value)

struct Entry {
  std::string id;
  std::string book{};
  int number = 0;
};
TANDEM_FIELDS(Entry, id, book, number)

void say(const std::string& line) {
  static std::mutex mutex;
  const std::scoped_lock lock(mutex);
  std::cout << line + '\n' << std::flush;
}

std::string write_one(const tandem::Storage& storage, const std::string& counter,
                      const std::string& book) {
  const auto counters = storage.store<Counter>();
  const auto entries = storage.store<Entry>();
  const auto unit = [&] {
    const auto found = counters.find(counter);
    ++(found ? found : counters.add({counter}))->value;
    const auto number =
        entries.query() | tandem::where(tandem::field("book") == book) | tandem::count();
    entries.add({.book = book, .number = static_cast<int>(number)});
    return book + ' ' + std::to_string(number);
  };
  return storage.executor().run(unit, {.attempts = 1000});
}

void write(const tandem::Storage& storage, const std::string& name) {
  std::vector<std::jthread> threads;
  for (const std::string book : {"a", "b", "c", "d"}) {
    threads.emplace_back([&, book](const std::stop_token& stop) {
      const auto pushed = storage.scope().push({"ledger", "main"});
      while (!stop.stop_requested()) {
        try {
          say("wrote " + write_one(storage, name + book, book));
        } catch (const tandem::NewerFormat&) {
          return say("shut out");
        } catch (const tandem::Error& error) {
          say(std::string("failed: ") + error.what());
        }
      }
    });
  }
  for (std::string line; std::getline(std::cin, line);) continue;
}

void read(const tandem::Storage& storage) {
  const auto pushed = storage.scope().push({"ledger", "main"});
  storage.executor().run([&] {
    say(std::to_string(storage.store<Counter>().query() | tandem::sum(&Counter::value)));
    for (const auto& entry : storage.store<Entry>().query())
      say("wrote " + entry->book + ' ' + std::to_string(entry->number));
  });
}

void upgrade([[maybe_unused]] const auto& storage) {
  if constexpr (requires { storage.upgrade(); }) storage.upgrade();
}

}  // namespace

int main(int count, char** values) try {
  const std::vector<std::string> arguments(values, values + count);
  tandem::Schema schema;
  const auto& command = arguments.at(3);
  if (command != "upgrade") {
    schema.add<Counter>("counters").version_controlled();
    schema.add<Entry>("entries").index(&Entry::book);
  }
  const tandem::Storage storage(schema, {.database = arguments.at(1), .cache = arguments.at(2)});
  if (command == "create")
    storage.projects().create({"ledger", "main"}, {.repository = arguments.at(4)});
  if (command == "write") write(storage, arguments.at(4));
  if (command == "read") read(storage);
  if (command == "upgrade") upgrade(storage);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
