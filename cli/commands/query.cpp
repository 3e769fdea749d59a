#include "cli/commands/query.hpp"

#include <algorithm>
#include <concepts>
#include <limits>
#include <utility>

#include "cli/advice.hpp"
#include "cli/fields/filter.hpp"
#include "cli/invocation.hpp"
#include "cli/output.hpp"

namespace tandem::cli {
namespace {

/// Selects the documents that a `query` command asks for. The library's query does as much of the
/// filtering, sorting and paging as it can, and this class does the rest.
class Selection {
 public:
  Selection(const QueryRequest& request, const CollectionDescription& collection)
      : skip_(request.skip.value_or(0)), limit_(request.limit), id_key_(collection.keys().front()) {
    const auto schema = nlohmann::json::parse(collection.json_schema());
    for (const auto& text : request.filters) {
      Filter filter(text, schema);
      (filter.store_can_run() ? in_store_ : in_command_).push_back(std::move(filter));
    }
    for (const auto& text : split_paths(request.order)) {
      std::string_view key = text;
      const auto direction = key.ends_with(":desc") ? descending : ascending;
      if (direction == descending || key.ends_with(":asc")) key = key.substr(0, key.rfind(':'));
      order_.emplace_back(single_field(key, schema, "--order-by", "sort by"), direction);
    }
  }

  template <std::invocable<const nlohmann::json&> Visit>
  void for_each(const Rows& all, const Visit& visit) const {
    // If every filter runs in the library's query, that query has applied `--skip` already.
    auto to_skip = in_command_.empty() ? 0 : skip_;
    auto to_take = limit_.value_or(std::numeric_limits<std::size_t>::max());
    for (const auto& document : narrowed(all)) {
      if (to_take == 0) break;
      const auto holds = [&](const Filter& filter) { return filter.matches(*document); };
      if (!std::ranges::all_of(in_command_, holds)) continue;
      if (to_skip != 0) {
        --to_skip;
        continue;
      }
      visit(*document);
      --to_take;
    }
  }

  /// The selection as a query of the library's, which names the ids if the command has to test the
  /// documents itself.
  [[nodiscard]] Rows as_query(const Rows& all) const {
    if (in_command_.empty()) return narrowed(all);
    std::vector<std::string> ids;
    for_each(all, [&](const nlohmann::json& document) { ids.push_back(document.at(id_key_)); });
    return narrowed(all) | where(contains(ids, top_field(id_key_)));
  }

  [[nodiscard]] std::string plan(const Rows& all) const {
    auto text = narrowed(all) | explain();
    for (const auto& filter : in_command_) {
      text += "then the command tests each document: " + filter.text() + '\n';
    }
    return text;
  }

 private:
  [[nodiscard]] Rows narrowed(Rows rows) const {
    for (const auto& filter : in_store_) rows = rows | where(filter.predicate());
    for (const auto& key : order_) {
      rows = &key == order_.data() ? rows | order_by(key.first, key.second)
                                   : rows | then_by(key.first, key.second);
    }
    if (!in_command_.empty()) return rows;
    if (skip_ != 0) rows = rows | skip(skip_);
    return limit_ ? rows | take(*limit_) : rows;
  }

  std::vector<Filter> in_store_;
  std::vector<Filter> in_command_;
  std::vector<std::pair<AnyField, Direction>> order_;
  std::size_t skip_;
  std::optional<std::size_t> limit_;
  std::string id_key_;
};

/// The keys that `--fields` names. They are all top-level keys, so a dot is part of the key whether
/// or not the key is quoted.
std::vector<std::string> chosen_keys(const CollectionDescription& collection,
                                     const std::vector<std::string>& lists) {
  const auto keys = collection.keys();
  auto chosen = split_paths(lists);
  for (auto& key : chosen) {
    if (std::ranges::count(keys, key) != 0) continue;
    const auto path = parse_path(key, Brackets::part_of_key);
    if (path.size() != 1 || std::ranges::count(keys, path.front().key) == 0) {
      throw UsageError("there is no field " + quoted_text(key) + "; the fields are " +
                       compact(keys));
    }
    key = path.front().key;
  }
  return chosen;
}

}  // namespace

Exit run_query(const Globals& globals, const QueryRequest& request) {
  const Invocation invocation(globals);
  const auto& collection = invocation.collection(request.collection);
  const auto documents = invocation.documents(collection);
  const auto fields = chosen_keys(collection, request.fields);
  const Selection selection(request, collection);
  std::vector<Column> columns;
  for (const auto& key : fields.empty() ? collection.keys() : fields) columns.push_back({key});
  Listing listing(format_of(globals), std::move(columns));
  UnreadableDocuments unreadable;
  invocation.run([&] {
    const Rows all = documents.query() | untracked() | unreadable.reported();
    if (request.explain) return write_output(selection.plan(all));
    if (request.summary.is_asked_for())
      return print_summary(format_of(globals), request.summary, collection,
                           selection.as_query(all));
    selection.for_each(all, [&](const nlohmann::json& document) {
      auto whole = collection.in_declared_order(document);
      Json chosen;
      for (const auto& key : fields) chosen[key] = whole[key];
      listing.add(fields.empty() ? whole : chosen);
    });
    listing.finish();
  });
  return unreadable.outcome();
}

}  // namespace tandem::cli
