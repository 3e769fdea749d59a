#pragma once

#include <string>
#include <utility>

#include "tandem/tandem.hpp"

namespace tandem::test {

struct GitCounter {
  std::string id;
  int value = 0;
};
TANDEM_FIELDS(GitCounter, id, value)

struct SqlCounter {
  std::string id;
  int value = 0;
};
TANDEM_FIELDS(SqlCounter, id, value)

inline Schema counter_schema() {
  Schema schema;
  schema.add<GitCounter>("files").version_controlled();
  schema.add<SqlCounter>("rows");
  return schema;
}

/// The counter in Git, then the one in the database.
using Counts = std::pair<int, int>;

inline const ProjectId web{"acme", "web"};
inline ProjectPath web_at(std::string ref = {}) { return {web.space, web.project, std::move(ref)}; }

/// One instance of an application that keeps the same count in Git and in the database.
struct Node : Storage {
  explicit Node(StorageOptions options) : Storage(counter_schema(), std::move(options)) {}

  template <class Counter>
  void raise_one(const std::string& id = "n") const {
    const auto pushed = scope().push(scope().current().value_or(web_at()));
    executor().run([&] {
      const auto found = store<Counter>().find(id);
      (found ? found : store<Counter>().add({.id = id}))->value += 1;
    });
  }

  void raise(const ProjectPath& path = web_at(), const UnitOptions& options = {}) const {
    const auto pushed = scope().push(path);
    executor().run(
        [&] {
          raise_one<GitCounter>();
          raise_one<SqlCounter>();
        },
        options);
  }

  [[nodiscard]] Counts counts(const ProjectPath& path = web_at()) const {
    const auto pushed = scope().push(path);
    const auto value = [](const auto& counter) { return counter ? counter->value : 0; };
    return executor().run([&] {
      return Counts(value(store<GitCounter>().find("n")), value(store<SqlCounter>().find("n")));
    });
  }
};

}  // namespace tandem::test
