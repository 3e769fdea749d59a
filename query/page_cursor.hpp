#pragma once

#include <string>
#include <string_view>

#include "query/plan.hpp"

// Page cursors, the strings that page() returns and accepts. A cursor records the position of the
// last result in the query's order rather than an offset, so it stays valid when documents are
// added or removed. Cursors come from clients, so reading one validates every byte.
namespace tandem::detail {

/// The position in a query's order that a page cursor records.
struct PagePosition {
  /// A filter that passes the document at this position and all the documents after it.
  Condition from_here;
  /// The sort key (from sort_key()), id and project of the document at this position. Documents are
  /// ordered by these three in turn.
  std::string key;
  std::string id;
  std::string project;
};

/// Encodes any bytes as a page cursor with a valid checksum. The fuzzer uses it to test the
/// decoder.
[[nodiscard]] std::string page_cursor_from_bytes(const Collection& collection, const Order& order,
                                                 std::string_view bytes);
/// Returns the page cursor for the position of `document`, which belongs to `project`.
[[nodiscard]] std::string write_page_cursor(const Collection& collection, const Order& order,
                                            const void* document, std::string_view project);
/// Decodes a page cursor. Throws UsageError if it is damaged, or was made for another order.
[[nodiscard]] PagePosition read_page_cursor(const Collection& collection, const Order& order,
                                            std::string_view cursor);

}  // namespace tandem::detail
