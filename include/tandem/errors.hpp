#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <utility>

namespace tandem {

/// The base of everything Tandem throws. The kinds differ in what the caller does next.
class Error : public std::runtime_error {
 public:
  explicit Error(const std::string& message) : std::runtime_error(message) {}
};

/// What a NotFound could not find.
enum class Missing {
  document,        ///< No such document, or no such version of it.
  project,         ///< The catalogue has no such project.
  ref,             ///< The repository has no such branch, tag or commit.
  project_on_ref,  ///< The ref exists, but its tree lacks the project's folder.
  other,           ///< A database, a collection, a subscription or a parked change.
};

/// Something that was asked for by name does not exist.
class NotFound : public Error {
 public:
  NotFound(Missing missing, const std::string& message) : Error(message), missing_(missing) {}
  [[nodiscard]] Missing missing() const noexcept { return missing_; }

 private:
  Missing missing_;
};

/// The id, project, folder or branch is taken.
class AlreadyExists : public Error {
 public:
  using Error::Error;
};

/// Another writer changed what the unit read. Nothing was written; run the unit again.
/// UnitOfWorkExecutor::run does so by itself.
class Conflict : public Error {
 public:
  using Error::Error;
};

/// Every permitted attempt ended in a conflict. Nothing was written.
class ExcessiveContention : public Error {
 public:
  using Error::Error;
};

/// The document is no longer at the version that the caller required. Never retried.
class StaleVersion : public Error {
 public:
  using Error::Error;
};

/// A place in a file. Lines and columns count from 1; 0 means unknown.
struct SourceLocation {
  std::string file{};
  std::size_t line = 0;
  std::size_t column = 0;
};

/// A stored document cannot be read, or a value cannot be stored exactly. Mend the data.
class InvalidDocument : public Error {
 public:
  explicit InvalidDocument(const std::string& message) : InvalidDocument(message, {}, message) {}
  InvalidDocument(const std::string& message, SourceLocation location, std::string cause)
      : Error(message), location_(std::move(location)), cause_(std::move(cause)) {}

  /// Where the fault is, when it is in a file.
  [[nodiscard]] const SourceLocation& location() const noexcept { return location_; }
  /// The message without its location.
  [[nodiscard]] const std::string& cause() const noexcept { return cause_; }

 private:
  SourceLocation location_;
  std::string cause_;
};

/// The unit broke a `validate`, `unique` or `references` rule. Nothing was written.
class ConstraintViolation : public Error {
 public:
  using Error::Error;
};

/// A server, a hook or a branch's protection said no. Repeating the call will not help.
class Rejected : public Error {
 public:
  using Error::Error;
};

/// A store cannot be reached, is full, or did not answer in time. The unit has no effect;
/// try again later.
class Unavailable : public Error {
 public:
  using Error::Error;
};

/// The caller's stop token ended a wait. The unit has no effect.
class Cancelled : public Error {
 public:
  using Error::Error;
};

/// The unit may have taken effect. Look before running it again; Tandem never retries it.
class OutcomeUnknown : public Error {
 public:
  using Error::Error;
};

/// The data was written by a newer Tandem or a newer schema. Upgrade this program.
class NewerFormat : public Error {
 public:
  using Error::Error;
};

/// The call is wrong as written, or its argument is past a limit. Mend the program or its input.
class UsageError : public Error {
 public:
  using Error::Error;
};

}  // namespace tandem
