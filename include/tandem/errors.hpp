#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "tandem/violation.hpp"

namespace tandem {

/// The base class of every exception that Tandem throws. Each subclass calls for a different
/// response from the caller.
class Error : public std::runtime_error {
 public:
  /// Makes an error whose what() is the message.
  explicit Error(const std::string& message) : std::runtime_error(message) {}
};

/// The kind of thing that a NotFound error could not find.
enum class Missing {
  document,        ///< No such document, or no such version of it.
  project,         ///< The catalogue has no such project.
  ref,             ///< The repository has no such branch, tag or commit.
  project_on_ref,  ///< The ref exists, but its tree lacks the project's folder.
  other,           ///< A database, a collection, a subscription, a parked change or a secret.
};

/// Something that was asked for by name does not exist.
class NotFound : public Error {
 public:
  /// Makes an error about a missing thing of this kind.
  NotFound(Missing missing, const std::string& message) : Error(message), missing_(missing) {}
  /// Returns the kind of thing that was not found.
  [[nodiscard]] Missing missing() const noexcept { return missing_; }

 private:
  Missing missing_;
};

/// The document id, project, folder or branch that the call would create is already in use.
class AlreadyExists : public Error {
 public:
  using Error::Error;
};

/// Another writer changed data that the unit of work had read. Nothing was written; run the unit
/// again. UnitOfWorkExecutor::run does so automatically.
class Conflict : public Error {
 public:
  using Error::Error;
};

/// A unit of work met a conflict on each of its UnitOptions::attempts. Nothing was written.
class ExcessiveContention : public Error {
 public:
  using Error::Error;
};

/// A document is not at the version passed to Tracked::require_version(). The unit is not retried.
class StaleVersion : public Error {
 public:
  using Error::Error;
};

/// A place in a file. Lines and columns count from 1; 0 means unknown.
struct SourceLocation {
  /// The file's path or name. Empty if the text is not in a file.
  std::string file{};
  /// The line.
  std::size_t line = 0;
  /// The column within the line.
  std::size_t column = 0;
};

/// A stored document cannot be read, or a value cannot be stored exactly. Mend the data.
class InvalidDocument : public Error {
 public:
  /// Makes an error with no location.
  explicit InvalidDocument(const std::string& message) : InvalidDocument(message, {}, message) {}
  /// Makes an error about a place in a file. `message` includes the location, and `cause` does not.
  InvalidDocument(const std::string& message, SourceLocation location, std::string cause)
      : Error(message), location_(std::move(location)), cause_(std::move(cause)) {}

  /// The file, line and column of the error, if the document is in a file.
  [[nodiscard]] const SourceLocation& location() const noexcept { return location_; }
  /// The error message without the location.
  [[nodiscard]] const std::string& cause() const noexcept { return cause_; }

 private:
  SourceLocation location_;
  std::string cause_;
};

/// The unit broke a `validate`, `unique` or `references` rule, or a store's filter. Nothing was
/// written.
class ConstraintViolation : public Error {
 public:
  using Error::Error;
  /// The message quotes the first few violations, and counts the rest.
  explicit ConstraintViolation(std::vector<Violation> violations);

  /// Every violation that was found. It is empty if the error was made from a message alone.
  [[nodiscard]] const std::vector<Violation>& violations() const noexcept { return violations_; }

 private:
  std::vector<Violation> violations_;
};

/// A Git server, a Git hook or a branch's protection refused the change. Retrying will not help.
class Rejected : public Error {
 public:
  using Error::Error;
};

/// The database or a repository cannot be reached, is full, or did not answer in time. The unit of
/// work has no effect; try again later.
class Unavailable : public Error {
 public:
  using Error::Error;
};

/// The caller's stop token ended a wait. The unit has no effect.
class Cancelled : public Error {
 public:
  using Error::Error;
};

/// Tandem could not learn whether the unit of work committed. Check for its effects before running
/// it again; Tandem never retries it.
class OutcomeUnknown : public Error {
 public:
  using Error::Error;
};

/// The data was written by a newer Tandem or a newer schema. Upgrade this program.
class NewerFormat : public Error {
 public:
  using Error::Error;
};

/// The program called Tandem incorrectly, or passed an argument that exceeds a limit. Correct the
/// program or its input.
class UsageError : public Error {
 public:
  using Error::Error;
};

}  // namespace tandem
