#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "query/groups.hpp"

// The interface through which a unit of work reads committed documents, so that the same code
// serves rows in a database and files in Git. A Source knows nothing of the unit's uncommitted
// changes; the caller merges those in.
namespace tandem::detail {

/// Iterates over committed documents. Call next() before reading the first. The strings that id()
/// and version() return are valid until the following call to next().
class Cursor {
 public:
  virtual ~Cursor() = default;
  /// Moves to the next document. Returns false if there are no more.
  [[nodiscard]] virtual bool next() = 0;
  [[nodiscard]] virtual std::string_view id() const = 0;
  [[nodiscard]] virtual std::string_view version() = 0;
  /// Returns the current document, decoded. Throws InvalidDocument or NewerFormat.
  [[nodiscard]] virtual std::shared_ptr<const Record> record() = 0;
  /// Returns the JSON of the stage's field at this position, or no text if the document lacks it.
  /// The cursor must have been opened with Detail::fields.
  [[nodiscard]] virtual std::string_view field(std::size_t /*position*/) { return {}; }
};

/// Says what the caller needs of a cursor: ids, versions too, and then field() or record(). With
/// `ids`, version() may be empty.
enum class Detail { ids, versions, fields, documents };

/// Called for each file that a query leaves out because it cannot be read. It may throw, to fail
/// the query.
using OnInvalid = std::function<void(std::string_view id, const InvalidDocument& error)>;

/// A snapshot of one collection of one project, in either the database or Git. The Source, and the
/// arguments that a cursor was opened with, must outlive that cursor.
class Source {
 public:
  virtual ~Source() = default;

  /// Returns a cursor over the documents that have these ids, in any order, including documents
  /// that cannot be decoded. `ids` must have no duplicates.
  [[nodiscard]] virtual std::unique_ptr<Cursor> lookup(std::span<const std::string_view> ids,
                                                       Detail detail) = 0;
  /// Returns a cursor over the results of the stage, in the stage's order.
  [[nodiscard]] virtual std::unique_ptr<Cursor> open(const Stage& stage, Detail detail,
                                                     const OnInvalid& on_invalid) = 0;
  /// Whether open() accepts Detail::fields.
  [[nodiscard]] virtual bool reads_fields() const { return false; }
  /// Counts the results of the stage, which must have no order and no skip.
  [[nodiscard]] virtual std::uint64_t count(const Stage& stage, const OnInvalid& on_invalid) = 0;
  /// Groups the documents that pass the filter, if the source can without decoding them. The
  /// grouping must not depend on their order.
  [[nodiscard]] virtual std::optional<Groups> summarize(const Condition& /*filter*/,
                                                        const Grouping& /*grouping*/) {
    return std::nullopt;
  }
  /// Describes, for people, how the stage would be run.
  [[nodiscard]] virtual std::string explain(const Stage& stage) = 0;
  /// Runs a user's SELECT, and returns its first column. Throws UsageError for a collection in Git.
  [[nodiscard]] virtual std::vector<std::string> select(std::string_view sql,
                                                        std::span<const Literal> parameters) = 0;
};

}  // namespace tandem::detail
