#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tandem/project_path.hpp"

namespace tandem {

/// One way in which one document breaks one constraint.
struct Violation {
  /// The kind of constraint. A later release may add kinds.
  enum class Kind {
    validate,
    unique,
    /// The document refers to one that does not exist, or that the unit of work removes.
    references,
    /// The document was saved through DocumentStore::filtered(), and is outside that filter.
    filter,
    /// The stored document cannot be read, so no constraint could be checked. A commit never
    /// reports this kind.
    unreadable,
  };
  /// Names a second document that is involved.
  struct Other {
    /// The name of its collection.
    std::string collection{};
    /// Its id.
    std::string id{};
    /// Where it is.
    ProjectPath path{};

    /// Compares all the members.
    bool operator==(const Other&) const = default;
  };

  /// The kind of rule that is broken.
  Kind kind = Kind::validate;
  /// The rule in words. For `validate` it is the text that was declared.
  std::string rule{};
  /// The collection of the document that breaks the rule.
  std::string collection{};
  /// That document's id.
  std::string id{};
  /// Where the document is. The ref is empty for a document in the database.
  ProjectPath path{};
  /// The fields that the rule is about, by their stored keys, with dots between nested keys.
  std::vector<std::string> fields{};
  /// For `unique`, a document with the same values. For `references`, the document referred to.
  std::optional<Other> other{};
  /// All of the above, as one sentence for a person.
  std::string message{};

  /// Compares all the members.
  bool operator==(const Violation&) const = default;
};

}  // namespace tandem
