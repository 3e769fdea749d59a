#include "unitofwork/coordination/feed.hpp"

#include <array>

#include "backends/git_documents/project_folder.hpp"
#include "scoping/catalogue.hpp"
#include "scoping/paths.hpp"

namespace tandem::detail {
namespace {

/// A project, and the last commit whose documents its subscribers have been told of.
struct Watched {
  Project project;
  Oid known;
};

void add_project_changes(std::vector<FeedRow>& rows, Objects& objects, const Watched& watched,
                         const std::string& branch, const Oid& to,
                         const std::map<std::string, Values>& collections) {
  const auto& [id, settings, default_branch] = watched.project;
  const auto before = folder_at(objects, watched.known, settings.folder);
  const auto after = folder_at(objects, to, settings.folder);
  if (before == after) return;
  const ProjectPath path{id.space, id.project, branch};
  FolderFinder finder(objects);
  for (const auto& [name, values] : collections) {
    add_tree_changes(rows, objects, path, name, finder.find(watched.known, settings.folder, name),
                     finder.find(to, settings.folder, name), ChangeKind::added, values);
  }
}

}  // namespace

std::string event_topic(std::string_view name) {
  check_plain_name("an event", name);
  return concat(event_prefix, name);
}

std::string_view kind_word(ChangeKind kind) {
  constexpr std::array<std::string_view, 3> words{"added", "modified", "removed"};
  return words.at(static_cast<std::size_t>(kind));
}

void add_to_feed(std::vector<FeedRow>& rows, const ProjectPath& path, const std::string& collection,
                 std::string_view id, ChangeKind kind, std::string_view version,
                 const PublishedValues& values) {
  constexpr std::size_t full = std::size_t{32} << 10U;
  if (rows.empty() || rows.back().payload.size() >= full || rows.back().topic != collection ||
      rows.back().path != path) {
    rows.push_back({path, collection, "["});
  } else {
    rows.back().payload.back() = ',';
  }
  auto& out = rows.back().payload;
  out += '[';
  append_json_string(out, id);
  out.append(",\"").append(kind_word(kind)).append("\",\"").append(version) += '"';
  if (!values.empty()) {
    append_json_string(out += ',', values.before);
    append_json_string(out += ',', values.after);
  }
  out += "]]";
}

void add_tree_changes(std::vector<FeedRow>& rows, Objects& objects, const ProjectPath& path,
                      const std::string& collection, const CollectionTree& before,
                      const CollectionTree& after, ChangeKind arrival, Values values) {
  for (const auto& [id, blobs] : changed_documents(objects, before, after)) {
    const auto kind = !blobs.before ? arrival
                      : blobs.after ? ChangeKind::modified
                                    : ChangeKind::removed;
    PublishedValues files;
    if (values == Values::published) {
      files = {publish_file(objects, blobs.before, blobs.syntax_before),
               publish_file(objects, blobs.after, blobs.syntax_after)};
      if (kind == ChangeKind::modified && !blobs.before)
        files.before = publish_failure("it was in another repository");
    }
    add_to_feed(rows, path, collection, id, kind, hex_or_empty(blobs.after), files);
  }
}

std::vector<FeedRow> pushed_changes(Connection& connection, Repository& repository,
                                    const Collections& own_collections, const BranchId& branch,
                                    const Oid& from, const Oid& to, const WaitLimit& wait_limit) {
  std::vector<FeedRow> rows;
  if (from == to) return rows;
  if (!to) return {branch_feed_row(deleted_branch_topic, branch)};
  if (!from) rows.push_back(branch_feed_row(created_branch_topic, branch));
  std::vector<Watched> projects;
  std::map<std::string, Values> collections;
  {
    const ReadTransaction snapshot(connection);
    const auto publishing = collections_publishing_values(connection);
    for (const auto& name : collection_names(connection)) {
      const auto* own = own_collections.find(name);
      if (own != nullptr && !own->declared().version_controlled) continue;
      collections[name] = values_if(publishing.contains(name) ||
                                    (own != nullptr && own->declared().publishes_values));
    }
    for (auto& project : projects_in(connection, branch.repository)) {
      const auto known =
          from ? from : read_branch(connection, {branch.repository, project.branch}).head;
      projects.push_back({std::move(project), known});
    }
  }
  for (auto& watched : projects) {
    // If Git has pruned the old commit after a force-push, every document counts as added.
    if (watched.known && !repository.obtain(watched.known, {}, wait_limit)) watched.known = {};
    // For a new branch, report only what has changed since it forked from the default branch.
    if (!from && watched.known) watched.known = repository.objects().merge_base(watched.known, to);
    const auto size = rows.size();
    try {
      add_project_changes(rows, repository.objects(), watched, branch.name, to, collections);
    } catch (const MissingObject&) {
      rows.resize(size);
      add_project_changes(rows, repository.objects(), {watched.project, {}}, branch.name, to,
                          collections);
    }
  }
  return rows;
}

void write_feed(Connection& connection, std::int64_t token, TimePoint time,
                std::span<const FeedRow> rows) {
  constexpr std::array<std::string_view, 7> columns{"token",  "time",  "space",  "project",
                                                    "branch", "topic", "payload"};
  const FeedRow token_alone{};
  if (!rows.empty()) connection.announce();
  Parameters values;
  for (const auto& [path, topic, payload] : rows.empty() ? std::span(&token_alone, 1) : rows) {
    values.insert(values.end(), {token, time.time_since_epoch().count(), path.space, path.project,
                                 path.ref, topic, payload});
  }
  connection.insert("tandem_feed", columns, values);
}

bool feed_has_token(Connection& connection, std::int64_t token, TimePoint time) {
  const auto any = [&](std::string_view sql, std::int64_t value) {
    return connection.query(sql, {value})->next();
  };
  if (any("SELECT 1 FROM tandem_feed WHERE token = $1 ORDER BY id DESC LIMIT 1", token))
    return true;
  if (any("SELECT 1 FROM tandem_meta WHERE pruned > $1", time.time_since_epoch().count())) {
    throw Unavailable("the feed has been pruned past the commit's time; check the nodes' clocks");
  }
  return false;
}

}  // namespace tandem::detail
