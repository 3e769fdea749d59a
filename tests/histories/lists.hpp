#pragma once

#include <array>
#include <stdexcept>
#include <string>
#include <vector>

#include "tandem/tandem.hpp"
#include "tests/histories/history.hpp"

// An application whose documents are lists. A list's key says where it is, and which bucket it is
// in.
namespace tandem::test {

struct List {
  std::string id;
  int bucket = 0;
  /// In a list for which has_secret() holds, its last value.
  Secret last{};
  Values values{};
};
TANDEM_FIELDS(List, id, bucket, last, values)

/// Rows, YAML files on one branch, and JSON files on another branch of the same repository.
inline const std::array<ProjectPath, 3> list_places{
    {{"lists", "rows"}, {"lists", "yaml", "main"}, {"lists", "json", "side"}}};
inline constexpr int keys_per_bucket = 9;

[[nodiscard]] inline const ProjectPath& place_of(int key) {
  return list_places.at(static_cast<std::size_t>(key % 3));
}
[[nodiscard]] inline bool has_secret(int key) { return key % keys_per_bucket < 3; }

/// One step of a unit of work.
struct ListStep {
  int key = 0;
  /// The value to append; 0 only reads.
  int value = 0;
  /// Whether to find the list by a query, which also reads the other lists of its bucket and place.
  bool by_query = false;
  bool in_savepoint = false;
  /// Whether that savepoint is rolled back.
  bool undone = false;
};
TANDEM_FIELDS(ListStep, key, value, by_query, in_savepoint, undone)

struct ListPlan {
  std::size_t number = 0;
  std::vector<ListStep> steps{};
  /// Whether the unit throws after its last step.
  bool aborts = false;
  bool writes_only = false;
  /// Makes the node die when any of its units has next moved a ref.
  bool is_fatal = false;
};
TANDEM_FIELDS(ListPlan, number, steps, aborts, writes_only, is_fatal)

struct ListReport {
  std::size_t number = 0;
  Verdict verdict = Verdict::committed;
  std::vector<Operation> operations{};
  /// The message of an error that no fault explains.
  std::string surprise{};
};
TANDEM_FIELDS(ListReport, number, verdict, operations, surprise)

class ListStore {
 public:
  explicit ListStore(StorageOptions options) : storage(schema(), with_key(std::move(options))) {}

  [[nodiscard]] ListReport perform(const ListPlan& plan) const {
    ListReport report{plan.number, Verdict::failed};
    const auto work = [&] {
      report.operations.clear();
      for (const auto& step : plan.steps) take_step(step, report.operations);
      if (plan.aborts) throw Abort();
    };
    try {
      storage.executor().run(
          work, {.isolation = plan.writes_only ? Isolation::writes_only : Isolation::serializable});
      report.verdict = Verdict::committed;
    } catch (const OutcomeUnknown&) {
      report.verdict = Verdict::unknown;
    } catch (const std::exception& error) {
      if (!is_any_of<Abort, Unavailable, Rejected, ExcessiveContention>(error))
        report.surprise = error.what();
    }
    return report;
  }

  [[nodiscard]] std::map<int, Values> read_all() const {
    std::map<int, Values> all;
    storage.executor().run([&] {
      for (const auto& place : list_places) {
        const auto scope = storage.scope().push(place);
        for (const auto& list : lists.query()) all[std::stoi(list->id)] = values_of(*list);
      }
    });
    return all;
  }

  Storage storage;
  DocumentStore<List> lists = storage.store<List>();

 private:
  struct Abort : std::exception {};

  template <class... Kinds>
  static bool is_any_of(const std::exception& error) {
    return (... || (dynamic_cast<const Kinds*>(&error) != nullptr));
  }

  static Schema schema() {
    Schema schema;
    schema.add<List>("lists").version_controlled().index(&List::bucket);
    return schema;
  }
  static StorageOptions with_key(StorageOptions options) {
    options.secret_keys = {std::string(64, '5')};
    return options;
  }

  static Values values_of(const List& list) {
    if (has_secret(std::stoi(list.id)) && list.last.reveal() != std::to_string(list.values.back()))
      throw std::logic_error("the secret of the list " + list.id + " is not its last value");
    return list.values;
  }

  void take_step(const ListStep& step, std::vector<Operation>& done) const {
    const auto scope = storage.scope().push(place_of(step.key));
    if (!step.in_savepoint) return read_and_append(step, done);
    try {
      storage.executor().run_nested([&] {
        read_and_append(step, done);
        if (step.undone) throw Abort();
      });
    } catch (const Abort&) {  // NOLINT(bugprone-empty-catch): the unit goes on without the step.
    }
  }

  void read_and_append(const ListStep& step, std::vector<Operation>& done) const {
    const int bucket = step.key / keys_per_bucket;
    std::map<int, Tracked<List>> found{{step.key, {}}};
    if (step.by_query) {
      for (int key = step.key % 3; key < keys_per_bucket; key += 3)
        found[(bucket * keys_per_bucket) + key] = {};
      const auto in_bucket = where([&](const auto& list) { return list.bucket == bucket; });
      for (const auto& list : lists.query() | in_bucket) found[std::stoi(list->id)] = list;
    } else {
      found[step.key] = lists.find(std::to_string(step.key));
    }
    for (const auto& [key, list] : found)
      done.push_back({key, 0, list ? values_of(*list) : Values()});
    if (step.value == 0) return;
    auto list = found[step.key];
    if (!list) list = lists.add({std::to_string(step.key), bucket});
    list->values.push_back(step.value);
    if (has_secret(step.key)) list->last = Secret(std::to_string(step.value));
    done.push_back({step.key, step.value, {}, step.undone});
  }
};

}  // namespace tandem::test
