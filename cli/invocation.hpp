#pragma once

#include <functional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "cli/commands.hpp"
#include "cli/output.hpp"
#include "tandem/tandem.hpp"
#include "tandem/tooling.hpp"

namespace tandem::cli {

using Documents = DocumentStore<nlohmann::json>;

/// The store that the global options name, open, with their project and ref in scope.
class Invocation {
 public:
  explicit Invocation(const Globals& globals);

  [[nodiscard]] const Storage& storage() const { return storage_; }
  [[nodiscard]] const ProjectPath& path() const { return path_; }
  [[nodiscard]] const UnitOptions& unit_options() const { return unit_options_; }
  [[nodiscard]] const std::vector<CollectionDescription>& collections() const {
    return collections_;
  }

  /// Throws UsageError unless the options name a project.
  [[nodiscard]] ProjectId project() const;
  /// Throws NotFound.
  [[nodiscard]] const CollectionDescription& collection(std::string_view name) const;
  /// Throws UsageError unless the options name the project or space that the collection needs.
  [[nodiscard]] Documents documents(const CollectionDescription& collection) const;

  /// Runs the work in a unit, perhaps more than once.
  Receipt run(const std::function<void()>& work) const;  // NOLINT(modernize-use-nodiscard)

 private:
  ProjectPath path_;
  UnitOptions unit_options_;
  Storage storage_;
  std::vector<CollectionDescription> collections_;
  ScopeGuard scope_;
};

[[nodiscard]] std::string quoted_text(std::string_view text);
[[nodiscard]] std::chrono::milliseconds as_duration(double seconds);

[[nodiscard]] const char* name_of(ChangeKind kind);
[[nodiscard]] Json to_row(const DocumentChange& change);
/// Null if it made none.
[[nodiscard]] Json commit_of(const Receipt& receipt);

/// Says which rules a write to the collection has gone past.
void tell_unchecked_rules(const CollectionDescription& collection);

/// Reports the stored files that a query has to leave out.
class Unreadable {
 public:
  [[nodiscard]] auto reported() {
    return on_invalid([this](const InvalidDocument& error) { report(error); });
  }
  [[nodiscard]] Exit outcome() const;

 private:
  void report(const InvalidDocument& error);

  std::set<std::string> seen_;
};

}  // namespace tandem::cli
