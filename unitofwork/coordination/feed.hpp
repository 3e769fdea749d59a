#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "backends/git_documents/document_folder.hpp"
#include "documentstore/schema/collection.hpp"
#include "tandem/unit_of_work.hpp"
#include "unitofwork/coordination/branch_rows.hpp"
#include "unitofwork/coordination/published_values.hpp"

// Writing the change feed: the table `tandem_feed`, which watchers and subscriptions read (see
// events/feed). A change is written to the feed in the transaction that makes it visible, so the
// feed has every committed change and no other. Each transaction's rows carry a random token, by
// which a writer that lost the reply to its commit can find out whether the commit happened.
namespace tandem::detail {

struct FeedRow {
  /// The project and branch in which the change happened, as in a DocumentChange.
  ProjectPath path;
  /// A collection's name, with a JSON array of `[id, kind, version]` as the payload, or one of the
  /// topics below. With publish_values(), each entry ends with the two PublishedValues. A row with
  /// an empty topic exists only to carry its token.
  std::string topic;
  std::string payload;
};

/// The topic of a domain event is this prefix and the event's name. The payload is its JSON.
inline constexpr std::string_view event_prefix = "event:";
/// These topics tell watchers of a branch. The path has only a ref; the payload is the repository.
inline constexpr std::string_view created_branch_topic = "branch:created";
inline constexpr std::string_view deleted_branch_topic = "branch:deleted";

[[nodiscard]] inline FeedRow branch_feed_row(std::string_view topic, const BranchId& branch) {
  return {{.ref = branch.name}, std::string(topic), branch.repository};
}

/// The topic of a domain event. Throws UsageError if the name is not valid.
[[nodiscard]] std::string event_topic(std::string_view name);

/// The word that the feed stores for a kind of change: `added`, `modified` or `removed`.
[[nodiscard]] std::string_view kind_word(ChangeKind kind);

/// Appends one document's change. It joins the last row if that row has room and is for the same
/// collection and path, and otherwise starts a new row.
void add_to_feed(std::vector<FeedRow>& rows, const ProjectPath& path, const std::string& collection,
                 std::string_view id, ChangeKind kind, std::string_view version,
                 const PublishedValues& values = {});

/// Whether to store the documents with their changes.
enum class Values { left_out, published };
[[nodiscard]] inline Values values_if(bool published) {
  return published ? Values::published : Values::left_out;
}

/// Appends the changes between two versions of a collection's folder. A document that is only in
/// `after` is reported with the kind `arrival`.
void add_tree_changes(std::vector<FeedRow>& rows, Objects& objects, const ProjectPath& path,
                      const std::string& collection, const CollectionTree& before,
                      const CollectionTree& after, ChangeKind arrival, Values values);

/// The feed rows that report a person's push, which moved a branch from one commit to another. Call
/// this outside a transaction.
[[nodiscard]] std::vector<FeedRow> pushed_changes(Connection& connection, Repository& repository,
                                                  const Collections& own_collections,
                                                  const BranchId& branch, const Oid& from,
                                                  const Oid& to, const WaitLimit& wait_limit);

/// Inserts the rows under this token. With no rows it inserts an empty one, to record the token.
void write_feed(Connection& connection, std::int64_t token, TimePoint time,
                std::span<const FeedRow> rows);
/// Whether the transaction that wrote this token at this time has committed. Throws Unavailable if
/// rows of that time may have been pruned.
[[nodiscard]] bool feed_has_token(Connection& connection, std::int64_t token, TimePoint time);

}  // namespace tandem::detail
