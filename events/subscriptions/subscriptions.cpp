#include "events/subscriptions/subscriptions.hpp"

#include "backends/git_documents/project_folder.hpp"
#include "backends/sql/document_table.hpp"
#include "events/subscriptions/subscription_rows.hpp"
#include "scoping/paths.hpp"
#include "support/os/random.hpp"
#include "unitofwork/api/current_unit.hpp"

namespace tandem {
namespace detail {
namespace {

/// For a replay: feed rows that report every existing document as added. It needs an open snapshot.
std::vector<FeedRow> current_documents(LockingConnection& locking, Repositories& repositories,
                                       const Collection& collection) {
  auto& connection = locking.connection();
  const auto& name = collection.name();
  std::vector<FeedRow> all;
  const bool has_values = collection.declared().publishes_values;
  for (const auto rows =
           connection.stream(concat("SELECT project, id, version", has_values ? ", doc" : "",
                                    " FROM ", table_name(name), " ORDER BY project, id"));
       rows->next();) {
    add_to_feed(all, path_of_owner(rows->text(0)), name, rows->text(1), ChangeKind::added,
                rows->text(2), {.after = has_values ? publish_json(rows->text(3)) : ""});
  }
  if (!collection.declared().version_controlled) return all;
  for (const auto& [id, settings, default_branch] : list_projects(connection, {})) {
    if (settings.repository.empty()) continue;
    const BranchId branch{settings.repository, default_branch};
    const auto head = read_branch(connection, branch).head;
    auto& repository = repositories.open(branch.repository);
    if (head && !repository.obtain(head, branch.full_name(), locking.wait_limit())) {
      throw Unavailable(concat(branch.title(), " is at ", head.hex(),
                               ", which cannot be read; refresh the project, and subscribe again"));
    }
    auto& objects = repository.objects();
    const auto folder = FolderFinder(objects).find(head, settings.folder, name);
    add_tree_changes(all, objects, {id.space, id.project, branch.name}, name, {}, folder,
                     ChangeKind::added, values_if(has_values));
  }
  return all;
}

/// Creates the subscription and returns its row. If another node was quicker, returns that node's
/// row.
SubscriptionRow create_subscription(Runtime& runtime, LockingConnection& locking,
                                    std::string_view name, const std::string& topic,
                                    const Collection* replayed) {
  auto& connection = locking.connection();
  const SubscriptionRows rows(connection, name);
  sequence_feed(locking.connection());
  FeedSnapshot seen;
  std::vector<FeedRow> replay;
  {
    const ReadTransaction snapshot(connection);
    seen = snapshot_feed(connection);
    if (replayed != nullptr) replay = current_documents(locking, runtime.repositories, *replayed);
  }
  const auto later = feed_after(connection, seen, topic);
  SubscriptionRow row{.topic = topic, .incarnation = random_token(), .position = later.position};
  WriteTransaction transaction(connection, SubscriptionRows::key(name));
  if (auto existing = rows.find()) return std::move(*existing);
  const auto now = runtime.options.now();
  for (const auto& packed : replay) rows.append(row, unpack(packed, now), Backlog::ready);
  for (const auto& item : later.items)
    rows.append(row, unpack(item.row, item.time), Backlog::ready);
  rows.write(row);
  transaction.commit();
  return row;
}

std::string topic_title(std::string_view topic) {
  return topic.starts_with(event_prefix) ? "the event " + quote(topic.substr(event_prefix.size()))
                                         : "the collection " + quote(topic);
}

/// Changes a subscription from outside its workers, and wakes them.
template <class Amend>
void amend_subscription(const std::shared_ptr<Runtime>& runtime, std::string_view name,
                        Amend amend) {
  check_plain_name("a subscription", name);
  auto locking = borrow_connection(runtime);
  auto& connection = locking.connection();
  WriteTransaction transaction(connection, SubscriptionRows::key(name));
  const SubscriptionRows rows(connection, name);
  auto row = rows.get();
  // Reset the retry state, since the change may put a different message next.
  row.failures = 0;
  row.resume = {};
  rows.write(row);
  amend(rows);
  connection.announce();
  transaction.commit();
  runtime->feed_grew.raise();
}

}  // namespace

std::int64_t open_subscription(const std::shared_ptr<Runtime>& runtime, std::string_view name,
                               const std::string& topic, const Collection* replayed) {
  auto locking = borrow_connection(runtime);
  auto row = [&] {
    const ReadTransaction snapshot(locking.connection());
    return SubscriptionRows(locking.connection(), name).find();
  }();
  if (!row) row = create_subscription(*runtime, locking, name, topic, replayed);
  if (row->topic == topic) return row->incarnation;
  throw AlreadyExists(concat("the subscription ", quote(name), " is to ", topic_title(row->topic),
                             ", not to ", topic_title(topic),
                             "; choose another name, or remove it"));
}

}  // namespace detail

using detail::Backlog;
using detail::SubscriptionRows;

std::vector<SubscriptionStatus> Subscriptions::list() const {
  auto locking = detail::borrow_connection(runtime_);
  detail::sequence_feed(locking.connection());
  auto& connection = locking.connection();
  const detail::ReadTransaction snapshot(connection);
  std::vector<SubscriptionStatus> all;
  for (const auto& name : SubscriptionRows::names(connection)) {
    const SubscriptionRows rows(connection, name);
    const auto row = rows.get();
    auto& status = all.emplace_back(SubscriptionStatus{name});
    if (row.topic.starts_with(detail::event_prefix)) {
      status.event = row.topic.substr(detail::event_prefix.size());
    } else {
      status.collection = row.topic;
    }
    if (const auto ready = rows.backlog(Backlog::ready, 1); !ready.empty()) {
      status.behind_since = ready.front().message.time;
    } else if (const auto next = detail::next_in_feed(connection, row.topic, row.position)) {
      status.behind_since = next->time;
    }
    status.parked = static_cast<std::size_t>(rows.count(Backlog::parked));
  }
  return all;
}

void Subscriptions::remove(std::string_view name) const {
  detail::amend_subscription(runtime_, name, [](const SubscriptionRows& rows) { rows.erase(); });
}

std::vector<ParkedChange> Subscriptions::parked(std::string_view name, std::size_t limit) const {
  detail::check_plain_name("a subscription", name);
  auto locking = detail::borrow_connection(runtime_);
  const detail::ReadTransaction snapshot(locking.connection());
  const SubscriptionRows rows(locking.connection(), name);
  const auto topic = rows.get().topic;
  const auto most = static_cast<std::int64_t>(std::min<std::uint64_t>(limit, detail::unlimited));
  std::vector<ParkedChange> all;
  for (const auto& [number, message, error] : rows.backlog(Backlog::parked, most)) {
    all.push_back({number,
                   {message.id.empty() ? "" : topic, message.id, message.kind, message.path},
                   message.event,
                   message.time,
                   error.empty() ? "waits behind an earlier change to the document" : error});
  }
  return all;
}

void Subscriptions::retry(std::string_view name, std::optional<std::int64_t> number) const {
  detail::amend_subscription(runtime_, name, [&](const SubscriptionRows& rows) {
    if (number) {
      rows.release(rows.numbered(*number), 0);
    } else {
      rows.release_all();
    }
  });
}

void Subscriptions::discard(std::string_view name, std::int64_t number) const {
  detail::amend_subscription(runtime_, name, [&](const SubscriptionRows& rows) {
    rows.release(rows.numbered(number), number);
    rows.drop(number);
  });
}

}  // namespace tandem
