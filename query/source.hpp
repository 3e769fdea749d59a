#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "query/plan.hpp"

namespace tandem::detail {

/// Committed documents, one at a time. The views last until next().
class Cursor {
 public:
  virtual ~Cursor() = default;
  [[nodiscard]] virtual bool next() = 0;
  [[nodiscard]] virtual std::string_view id() const = 0;
  [[nodiscard]] virtual std::string_view version() = 0;
  /// Throws InvalidDocument or NewerFormat.
  [[nodiscard]] virtual std::shared_ptr<const Record> record() = 0;
};

/// Whether a cursor's record() will be called.
enum class Detail { versions, documents };

/// Told of each file that a query cannot read, and so leaves out. It may throw.
using OnInvalid = std::function<void(std::string_view id, const InvalidDocument& error)>;

/// One collection of one project at one moment, wherever it is kept. It must outlive its cursors,
/// as must their arguments.
class Source {
 public:
  virtual ~Source() = default;

  /// Those of these distinct ids that exist, readable or not, in any order.
  [[nodiscard]] virtual std::unique_ptr<Cursor> lookup(std::span<const std::string_view> ids,
                                                       Detail detail) = 0;
  [[nodiscard]] virtual std::unique_ptr<Cursor> open(const Stage& stage, Detail detail,
                                                     const OnInvalid& on_invalid) = 0;
  /// How many the stage gives. It must have no order and skip none.
  [[nodiscard]] virtual std::uint64_t count(const Stage& stage, const OnInvalid& on_invalid) = 0;
  [[nodiscard]] virtual std::string explain(const Stage& stage) = 0;
  /// The first column of a user's SELECT. Throws UsageError where there is no SQL.
  [[nodiscard]] virtual std::vector<std::string> select(std::string_view sql,
                                                        std::span<const Literal> parameters) = 0;
};

}  // namespace tandem::detail
