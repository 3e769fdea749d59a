#pragma once

#include <string>
#include <string_view>

#include "query/plan.hpp"

namespace tandem::detail {

/// A place in an order, read from a page's cursor.
struct Bookmark {
  /// True of the document at that place, and of all after it.
  Condition from_here;
  /// With the project, which breaks the last tie, these tell the document at that place.
  std::string key;
  std::string id;
  std::string project;
};

/// The cursor that holds these bytes, be they a place or not.
[[nodiscard]] std::string seal_bookmark(const Collection& collection, const Order& order,
                                        std::string_view bytes);
[[nodiscard]] std::string write_bookmark(const Collection& collection, const Order& order,
                                         const void* document, std::string_view project);
/// Throws UsageError.
[[nodiscard]] Bookmark read_bookmark(const Collection& collection, const Order& order,
                                     std::string_view cursor);

}  // namespace tandem::detail
