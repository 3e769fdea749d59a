#include <algorithm>
#include <array>

#include "cli/invocation.hpp"

namespace tandem::cli {
namespace {

using AnyField = decltype(field(""));
using Rows = Query<const nlohmann::json>;

std::string_view trimmed(std::string_view text) {
  while (text.starts_with(' ')) text.remove_prefix(1);
  while (text.ends_with(' ')) text.remove_suffix(1);
  return text;
}

/// `FIELD OPERATOR VALUE`.
class Filter {
 public:
  explicit Filter(std::string_view text) {
    // Longer ones first, so that `<=` is not taken for `<`.
    constexpr std::array<std::string_view, 11> operators{
        "==", "!=", "<=", ">=", "^=", "$=", "*=", "~=", "=", "<", ">"};
    for (std::size_t at = 0; at < text.size() && operator_.empty(); ++at) {
      const auto* found = std::ranges::find_if(
          operators, [&](std::string_view each) { return text.substr(at).starts_with(each); });
      if (found == operators.end()) continue;
      operator_ = *found;
      path_ = trimmed(text.substr(0, at));
      value_ = trimmed(text.substr(at + found->size()));
    }
    if (path_.empty()) {
      throw UsageError("--where takes FIELD, one of = != < <= > >= ^= $= *= ~=, and a VALUE; not " +
                       quoted_text(text));
    }
    is_null_ = value_ == "null";
    if (value_.starts_with('"')) {
      const auto string = nlohmann::json::parse(value_, nullptr, false);
      if (!string.is_string()) {
        throw UsageError("in --where, " + value_ + " starts with a quote but is no JSON string");
      }
      value_ = string.get<std::string>();
    }
  }

  [[nodiscard]] Predicate predicate() const {
    const auto end = std::min(path_.find_first_of(".["), path_.size());
    return follow(field(path_.substr(0, end)), path_.substr(end));
  }

 private:
  [[nodiscard]] Predicate follow(const AnyField& from, std::string_view rest) const {
    if (rest.empty()) return test(from);
    if (rest.starts_with("[]")) {
      return any_of(from, [&](const AnyField& element) { return follow(element, rest.substr(2)); });
    }
    if (!rest.starts_with('.')) {
      throw UsageError("in --where, write " + quoted_text(path_) +
                       " with a dot before each key, and [] for any element");
    }
    const auto end = std::min(rest.find_first_of(".[", 1), rest.size());
    return follow(from[rest.substr(1, end - 1)], rest.substr(end));
  }

  [[nodiscard]] Predicate test(const AnyField& subject) const {
    if (operator_ == "^=") return subject.starts_with(value_);
    if (operator_ == "$=") return subject.ends_with(value_);
    if (operator_ == "*=") return subject.contains(parsed(value_));
    if (operator_ == "~=") return contains_ignoring_case(subject, value_);
    return is_null_ ? compare(subject, std::nullopt) : compare(subject, parsed(value_));
  }

  template <class Value>
  [[nodiscard]] Predicate compare(const AnyField& subject, const Value& value) const {
    if (operator_ == "!=") return subject != value;
    if (operator_ == "<") return subject < value;
    if (operator_ == "<=") return subject <= value;
    if (operator_ == ">") return subject > value;
    if (operator_ == ">=") return subject >= value;
    return subject == value;
  }

  std::string_view path_;
  std::string_view operator_;
  std::string value_;
  bool is_null_ = false;
};

Rows shaped(Rows rows, const QueryRequest& request) {
  for (const auto& filter : request.filters) rows = rows | where(Filter(filter).predicate());
  for (const auto& text : request.order) {
    std::string_view key = text;
    const auto direction = key.ends_with(":desc") ? descending : ascending;
    if (direction == descending || key.ends_with(":asc")) key = key.substr(0, key.rfind(':'));
    rows = &text == &request.order.front() ? rows | order_by(field(key), direction)
                                           : rows | then_by(field(key), direction);
  }
  if (request.skip != 0) rows = rows | skip(request.skip);
  return request.limit ? rows | take(*request.limit) : rows;
}

std::vector<Column> columns_of(const CollectionDescription& collection,
                               const std::vector<std::string>& chosen) {
  const auto keys = collection.keys();
  std::vector<Column> columns;
  for (const auto& key : chosen.empty() ? keys : chosen) {
    if (std::ranges::count(keys, key) == 0) {
      throw UsageError("there is no field " + quoted_text(key) + "; the fields are " +
                       compact(keys));
    }
    columns.push_back({key});
  }
  return columns;
}

}  // namespace

Exit run_query(const Globals& globals, const QueryRequest& request) {
  const Invocation invocation(globals);
  const auto& collection = invocation.collection(request.collection);
  const auto documents = invocation.documents(collection);
  Listing listing(format_of(globals), columns_of(collection, request.fields));
  Unreadable unreadable;
  invocation.run([&] {
    const auto rows = shaped(documents.query() | untracked() | unreadable.reported(), request);
    if (request.count || request.explain) {
      write_output(request.count ? std::to_string(rows | count()) + '\n' : rows | explain());
      return;
    }
    for (const auto& document : rows) {
      auto whole = collection.in_declared_order(*document);
      Json chosen;
      for (const auto& key : request.fields) chosen[key] = whole[key];
      listing.add(request.fields.empty() ? whole : chosen);
    }
    listing.finish();
  });
  return unreadable.outcome();
}

}  // namespace tandem::cli
