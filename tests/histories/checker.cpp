#include "tests/histories/checker.hpp"

#include <algorithm>
#include <span>

#include "support/strings.hpp"
#include "tandem/json.hpp"

namespace tandem::test {
namespace {

using detail::concat;

struct Dependency {
  enum Kind { write_write, write_read, read_write, time };
  std::size_t from;
  std::size_t to;
  Kind kind;
};

/// Returns the edges of one cycle in order, or none.
std::vector<Dependency> find_cycle(const std::vector<Dependency>& edges, std::size_t nodes) {
  std::vector<std::vector<std::size_t>> successors(nodes);
  std::vector<std::size_t> predecessors(nodes);
  for (const auto& edge : edges) {
    successors[edge.from].push_back(edge.to);
    ++predecessors[edge.to];
  }
  std::vector<std::size_t> free;
  for (std::size_t node = 0; node < nodes; ++node) {
    if (predecessors[node] == 0) free.push_back(node);
  }
  for (std::size_t i = 0; i < free.size(); ++i) {
    for (const auto next : successors[free[i]]) {
      if (--predecessors[next] == 0) free.push_back(next);
    }
  }
  // Every node that is left has a predecessor that is left, so walking backwards meets a cycle.
  std::map<std::size_t, Dependency> into;
  for (const auto& edge : edges) {
    if (predecessors[edge.from] != 0) into.emplace(edge.to, edge);
  }
  if (into.empty()) return {};
  auto start = into.begin()->first;
  for (std::size_t i = 0; i < into.size(); ++i) start = into.at(start).from;
  std::vector cycle{into.at(start)};
  while (cycle.back().from != start) cycle.push_back(into.at(cycle.back().from));
  std::ranges::reverse(cycle);
  return cycle;
}

/// As find_cycle(), among the cycles with no two read-write edges in a row. Each node gets a twin
/// that read-write edges lead to and never leave.
std::vector<Dependency> find_cycle_but_skew(const std::vector<Dependency>& edges,
                                            std::size_t nodes) {
  std::vector<Dependency> doubled;
  for (const auto& [from, to, kind] : edges) {
    doubled.push_back({from, kind == Dependency::read_write ? to + nodes : to, kind});
    if (kind != Dependency::read_write) doubled.push_back({from + nodes, to, kind});
  }
  auto cycle = find_cycle(doubled, 2 * nodes);
  for (auto& edge : cycle) edge.from %= nodes;
  return cycle;
}

class Checker {
 public:
  explicit Checker(const History& history) : history_(history), units_(history.units) {}

  std::map<Anomaly, std::string> run() {
    for (std::size_t unit = 0; unit < units_.size(); ++unit) {
      for (const auto& each : units_[unit].operations) {
        if (each.appended != 0) appends_[each.appended] = {unit, &each};
      }
    }
    for (const auto& [key, values] : history_.final_lists) check_final_list(key, values);
    for (std::size_t unit = 0; unit < units_.size(); ++unit) {
      if (took_effect(unit)) check_operations(unit);
    }
    if (found_.empty()) check_cycles();
    return found_;
  }

 private:
  struct Append {
    std::size_t unit = 0;
    const Operation* operation = nullptr;
    bool is_present = false;
    std::size_t position = 0;
  };

  [[nodiscard]] std::string describe(std::size_t unit) const {
    std::string text =
        concat("unit ", unit, " (", units_[unit].began, " to ", units_[unit].ended, ")");
    for (const auto& each : units_[unit].operations) text += ' ' + encode(each).dump();
    return text;
  }

  void report(Anomaly kind, int key, const std::string& example) {
    if (found_.contains(kind)) return;
    found_[kind] =
        concat(example, "; the list ", key, " ends as ", nlohmann::json(final_list(key)).dump());
  }

  [[nodiscard]] const Values& final_list(int key) const {
    static const Values empty;
    const auto found = history_.final_lists.find(key);
    return found == history_.final_lists.end() ? empty : found->second;
  }

  /// Returns null, and reports why, unless the value may be in that list.
  Append* check_value(int key, int value) {
    const auto found = appends_.find(value);
    if (found == appends_.end() || found->second.operation->key != key) {
      report(Anomaly::foreign_value, key, concat("nobody appended ", value));
      return nullptr;
    }
    auto& append = found->second;
    if (!append.operation->undone && units_[append.unit].verdict != Verdict::failed) return &append;
    report(Anomaly::aborted_write, key, concat(value, " is from ", describe(append.unit)));
    return nullptr;
  }

  void check_final_list(int key, const Values& values) {
    const Append* previous = nullptr;
    for (std::size_t position = 0; position < values.size(); ++position) {
      auto* append = check_value(key, values[position]);
      if (append == nullptr) continue;
      if (std::exchange(append->is_present, true))
        report(Anomaly::foreign_value, key, concat(values[position], " is there twice"));
      append->position = position;
      if (previous != nullptr) depend(previous->unit, append->unit, Dependency::write_write);
      previous = append;
    }
  }

  [[nodiscard]] bool took_effect(std::size_t unit) const {
    return units_[unit].verdict == Verdict::committed ||
           std::ranges::any_of(units_[unit].operations, [&](const Operation& each) {
             return each.appended != 0 && appends_.at(each.appended).is_present;
           });
  }

  void check_operations(std::size_t unit) {
    std::map<int, Values> own;
    for (const auto& each : units_[unit].operations) {
      auto& earlier = own[each.key];
      if (each.appended == 0) check_read(unit, each, earlier);
      if (each.appended == 0 || each.undone) continue;
      if (const auto& append = appends_.at(each.appended); !append.is_present) {
        report(units_[unit].verdict == Verdict::committed ? Anomaly::lost_write
                                                          : Anomaly::partial_write,
               each.key, describe(unit));
      } else if (!earlier.empty() && appends_.at(earlier.back()).position > append.position) {
        report(Anomaly::own_writes, each.key, describe(unit));
      }
      earlier.push_back(each.appended);
    }
  }

  void check_read(std::size_t unit, const Operation& read, const Values& own) {
    const std::span found(read.found);
    if (found.size() < own.size() || !std::ranges::equal(found.last(own.size()), own))
      return report(Anomaly::own_writes, read.key, describe(unit));
    const auto others = found.first(found.size() - own.size());
    if (!std::ranges::all_of(others, [&](int value) { return check_value(read.key, value); }))
      return;
    const std::span whole(final_list(read.key));
    if (others.size() > whole.size() || !std::ranges::equal(others, whole.first(others.size())))
      return report(Anomaly::divergent_read, read.key, describe(unit));
    if (!others.empty()) {
      const auto writer = appends_.at(others.back()).unit;
      if (writer == unit) report(Anomaly::own_writes, read.key, describe(unit));
      depend(writer, unit, Dependency::write_read);
    }
    if (others.size() < whole.size() && appends_.contains(whole[others.size()]))
      depend(unit, appends_.at(whole[others.size()]).unit, Dependency::read_write);
  }

  void depend(std::size_t from, std::size_t to, Dependency::Kind kind) {
    if (from != to) edges_.push_back({from, to, kind});
  }

  /// Adds a chain of nodes, one for each moment at which a unit ended, so that the edges stay few.
  /// Returns the number of all nodes.
  std::size_t add_real_time() {
    std::multimap<std::int64_t, std::size_t> ends;
    for (std::size_t unit = 0; unit < units_.size(); ++unit) {
      if (units_[unit].verdict == Verdict::committed) ends.emplace(units_[unit].ended, unit);
    }
    auto nodes = units_.size();
    for (auto& [time, node] : ends) {
      if (nodes != units_.size()) depend(nodes - 1, nodes, Dependency::time);
      depend(node, nodes, Dependency::time);
      node = nodes++;
    }
    for (std::size_t unit = 0; unit < units_.size(); ++unit) {
      if (const auto later = ends.lower_bound(units_[unit].began); later != ends.begin())
        depend(std::prev(later)->second, unit, Dependency::time);
    }
    return nodes;
  }

  bool report_cycle(Anomaly kind, const std::vector<Dependency>& cycle) {
    constexpr std::array names{"write-write", "write-read", "read-write", "time"};
    for (const auto& edge : cycle) {
      if (edge.from < units_.size() && found_[kind].size() < 8000)
        found_[kind] += concat(describe(edge.from), "\n  ", names.at(edge.kind), '\n');
    }
    return !cycle.empty();
  }

  void check_cycles() {
    if (report_cycle(Anomaly::cycle, find_cycle_but_skew(edges_, units_.size()))) return;
    const auto nodes = add_real_time();
    if (report_cycle(Anomaly::real_time, find_cycle_but_skew(edges_, nodes))) return;
    report_cycle(Anomaly::write_skew, find_cycle(edges_, nodes));
  }

  const History& history_;
  const std::vector<RecordedUnit>& units_;
  std::map<int, Append> appends_;
  std::vector<Dependency> edges_;
  std::map<Anomaly, std::string> found_;
};

}  // namespace

std::map<Anomaly, std::string> find_anomalies(const History& history) {
  return Checker(history).run();
}

}  // namespace tandem::test
