#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "cli/globals.hpp"
#include "tandem/tandem.hpp"
#include "tandem/tooling.hpp"

namespace tandem::cli {

using Documents = DocumentStore<nlohmann::json>;

/// The store that one run of a command works on. The constructor opens the database that the global
/// options name, and puts their project and ref in scope.
class Invocation {
 public:
  /// Only the commands that need keys read them, so that a bad key stops no other.
  explicit Invocation(const Globals& globals, std::vector<std::string> secret_keys = {});

  [[nodiscard]] const Storage& storage() const { return storage_; }
  [[nodiscard]] const ProjectPath& path() const { return path_; }
  [[nodiscard]] const UnitOptions& unit_options() const { return unit_options_; }
  [[nodiscard]] const std::vector<CollectionDescription>& collections() const {
    return collections_;
  }

  /// Throws UsageError unless the options name a project.
  [[nodiscard]] ProjectId project() const;
  /// Throws NotFound if the store has no collection of this name.
  [[nodiscard]] const CollectionDescription& collection(std::string_view name) const;
  /// Throws UsageError unless the options name the project or space that the collection needs.
  [[nodiscard]] Documents documents(const CollectionDescription& collection) const;

  /// Runs `work` in a unit of work, and again after each conflict.
  Receipt run(const std::function<void()>& work) const;  // NOLINT(modernize-use-nodiscard)

 private:
  ProjectPath path_;
  UnitOptions unit_options_;
  Storage storage_;
  std::vector<CollectionDescription> collections_;
  ScopeGuard scope_;
};

}  // namespace tandem::cli
