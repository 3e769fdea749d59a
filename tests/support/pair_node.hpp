#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <ostream>
#include <string>

#include "tandem/tandem.hpp"

namespace tandem::test {

struct Half {
  std::string id;
  int value = 0;
  std::string padding{};
};
TANDEM_FIELDS(Half, id, value, padding)

/// One number, as a reader finds it in Git and in the database. A torn unit makes the two differ.
struct Halves {
  int git = 0;
  int sql = 0;

  bool operator==(const Halves&) const = default;
};
std::ostream& operator<<(std::ostream& out, const Halves& halves);
[[nodiscard]] constexpr Halves both(int value) { return {value, value}; }

/// A node with one project, whose units write the same number to the file `files/n.json` and to a
/// row. An empty ref means the default branch.
struct PairNode {
  static inline const ProjectId project{"acme", "web"};

  explicit PairNode(StorageOptions options);

  [[nodiscard]] ScopeGuard on(const std::string& ref = {}) const;
  /// Each of the calls below runs as a unit of work, or joins the current one.
  void write(int value, const std::string& ref = {}, const UnitOptions& options = {}) const;
  [[nodiscard]] Halves read(const std::string& ref = {}) const;
  void create_branch(const std::string& name) const;
  void remove_branch(const std::string& name) const;
  /// Adopts pushes to every branch in use.
  void refresh() const;

  Storage storage;
  DocumentStore<Half> files;
  DocumentStore<Half> rows;
};

/// "ok", or the class and the message of the error that the call throws, as in "Rejected: ...".
[[nodiscard]] std::string outcome_of(const std::function<void()>& call);
/// Matches an outcome_of() that is Rejected: trying the call again cannot help.
::testing::Matcher<std::string> is_rejected(const std::string& words = {});
/// Matches an outcome_of() that is Unavailable: the call had no effect, and may succeed later.
::testing::Matcher<std::string> is_unavailable();

}  // namespace tandem::test
