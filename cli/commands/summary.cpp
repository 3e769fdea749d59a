#include "cli/commands/summary.hpp"

#include <algorithm>

#include "cli/fields/schema_path.hpp"

namespace tandem::cli {
namespace {

/// Calls `use` with the name of the summary that was asked for, and its terminal.
template <class Use>
void with_summary(const SummaryRequest& request, const nlohmann::json& schema, const Use& use) {
  const auto field_for = [&](const std::string& name, const std::string& text) {
    return single_field(text, schema, "--" + name, "take the " + name + " of");
  };
  if (request.sum) return use("sum", sum(field_for("sum", *request.sum)));
  if (request.min) return use("min", min(field_for("min", *request.min)));
  if (request.max) return use("max", max(field_for("max", *request.max)));
  if (request.average) return use("average", average(field_for("average", *request.average)));
  use("count", count());
}

void add_row(Listing& listing, const std::vector<std::string>& names,
             const std::vector<nlohmann::json>& values) {
  Json row;
  for (std::size_t i = 0; i < names.size(); ++i) row[names[i]] = values[i];
  listing.add(row);
}

Listing listing_of(Format format, const std::vector<std::string>& names) {
  std::vector<Column> columns;
  columns.reserve(names.size());
  for (const auto& name : names) columns.push_back({name});
  return {format, std::move(columns)};
}

}  // namespace

void print_summary(Format format, const SummaryRequest& request,
                   const CollectionDescription& collection, const Rows& rows) {
  const auto schema = nlohmann::json::parse(collection.json_schema());
  const bool is_distinct = !request.distinct.empty();
  auto names = split_paths(is_distinct ? request.distinct : request.group_by);
  std::vector<AnyField> keys;
  keys.reserve(names.size());
  for (const auto& name : names)
    keys.push_back(
        single_field(name, schema, is_distinct ? "--distinct" : "--group-by", "group by"));
  if (is_distinct) {
    auto listing = listing_of(format, names);
    for (const auto& values : rows | distinct(keys)) add_row(listing, names, values);
    return listing.finish();
  }
  with_summary(request, schema, [&](const std::string& name, const auto& summary) {
    if (keys.empty()) return write_output(compact(nlohmann::json(rows | summary)) + '\n');
    names.push_back(std::ranges::count(names, name) == 0 ? name : name + "()");
    auto listing = listing_of(format, names);
    for (const auto& [key, value] : rows | group_by(keys) | summary) {
      auto values = key;
      values.emplace_back(value);
      add_row(listing, names, values);
    }
    listing.finish();
  });
}

}  // namespace tandem::cli
