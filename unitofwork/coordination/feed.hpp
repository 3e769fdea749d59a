#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "unitofwork/coordination/branch_rows.hpp"
#include "unitofwork/runtime/runtime.hpp"

// Writing the change feed, in the transaction that makes the changes visible.
namespace tandem::detail {

struct FeedRow {
  /// As in a DocumentChange.
  ProjectPath path;
  /// A collection's name, with a JSON array of `[id, kind, version]` as the payload; or
  /// `event:NAME`, with the event. A row with no topic only carries its token.
  std::string topic;
  std::string payload;
};

/// `added`, `modified` or `removed`.
[[nodiscard]] std::string_view kind_word(ChangeKind kind);

/// Adds to the last row while that has room and is for the same collection and path.
void add_to_feed(std::vector<FeedRow>& rows, const ProjectPath& path, const std::string& collection,
                 std::string_view id, ChangeKind kind, std::string_view version);

/// The changes between two trees of a collection's folder. A document that only `after` has is
/// given as `arrival`.
void add_tree_changes(std::vector<FeedRow>& rows, Objects& objects, const ProjectPath& path,
                      const std::string& collection, const Oid& before, const Oid& after,
                      ChangeKind arrival);

/// The rows for a branch that was moved from outside. Outside a transaction.
[[nodiscard]] std::vector<FeedRow> outside_changes(Runtime& runtime, Connection& connection,
                                                   const BranchId& branch, const Oid& from,
                                                   const Oid& to, const WaitLimit& wait_limit);

/// Writes at least one row, so that the token tells whether the transaction committed.
void write_feed(Connection& connection, std::int64_t token, TimePoint time,
                std::span<const FeedRow> rows);
/// Throws Unavailable if what was written at that time may have been pruned.
[[nodiscard]] bool feed_has_token(Connection& connection, std::int64_t token, TimePoint time);

}  // namespace tandem::detail
