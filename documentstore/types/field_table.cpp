#include "documentstore/types/field_table.hpp"

#include <algorithm>
#include <set>

#include "documentstore/types/value.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

template <class Test>
bool reaches_own_json(const Type& type, std::set<const Type*>& seen, Test test) {
  if (type.own_json != nullptr) return test(*type.own_json);
  if (type.element != nullptr) return reaches_own_json(*type.element, seen, test);
  if (type.kind != Kind::structure || !seen.insert(&type).second) return false;
  return std::ranges::any_of(type.field_table(type).members, [&](const Member& member) {
    return reaches_own_json(*member.type, seen, test);
  });
}

}  // namespace

const Member* FieldTable::member(std::string_view key) const {
  const auto found = std::ranges::find(members, key, &Member::key);
  return found == members.end() ? nullptr : &*found;
}

const std::int64_t* FieldTable::value_named(std::string_view name) const {
  const auto found = std::ranges::find(names, name, &decltype(names)::value_type::first);
  return found == names.end() ? nullptr : &found->second;
}

std::string FieldTable::choices() const {
  std::vector<std::string> all;
  all.reserve(members.size() + names.size());
  for (const auto& each : members) all.push_back(quote(each.key));
  for (const auto& each : names) all.push_back(quote(each.first));
  return join(all, ", ");
}

void FieldTable::add(std::string key, const Type& type, std::size_t offset) {
  // SQLite's JSON paths cannot name a key that contains a quotation mark. Keys that start with `$`
  // are reserved for Tandem, as `$version` is.
  if (key.empty() || key.starts_with('$') || !is_utf8(key) || has_control_character(key) ||
      key.find_first_of("\"\\") != std::string::npos) {
    throw UsageError(concat(quote(key), " cannot be a field's key: it must not be empty, start ",
                            "with $, or hold a quotation mark, backslash or control character"));
  }
  if (member(key) != nullptr) throw UsageError(concat("the key ", quote(key), " is listed twice"));
  auto label = concat('"', key, "\":");
  members.push_back({std::move(key), std::move(label), &type, offset});
}

const FieldTable& make_field_table(std::initializer_list<ListedName> names) {
  FieldTable field_table;
  for (const auto& [name, value] : names) {
    if (field_table.value_named(name) != nullptr || !is_utf8(name)) {
      throw UsageError(concat("the enum name ", quote(name), " is listed twice, or is not UTF-8"));
    }
    field_table.names.emplace_back(name, value);
  }
  return *new FieldTable(std::move(field_table));
}

const void* make_prototype(const Type& type) { return Value(type).release(); }

const void* prototype_of(const Type& type) { return type.field_table(type).prototype; }

const Member& member_named(const Type& type, std::string_view key) {
  if (type.kind != Kind::structure) {
    throw UsageError(concat("there is no field ", quote(key), " in ", kind_name(type),
                            type.container != nullptr ? "; look inside it with any_of" : ""));
  }
  const auto& field_table = type.field_table(type);
  if (const auto* member = field_table.member(key)) return *member;
  throw UsageError(
      concat("there is no field ", quote(key), "; the fields are ", field_table.choices()));
}

const Member& member_at(const Type& type, const void* address) {
  const auto& field_table = type.field_table(type);
  for (const auto& member : field_table.members) {
    if (member.in(field_table.prototype) == address) return member;
  }
  throw UsageError("this member is not listed in TANDEM_FIELDS, which has " +
                   field_table.choices());
}

std::string dotted(const MemberPath& path) {
  std::string out;
  for (const auto* member : path) out += concat(out.empty() ? "" : ".", member->key);
  return out;
}

bool holds_own_json(const Type& type) {
  std::set<const Type*> seen;
  return reaches_own_json(type, seen, [](const OwnJson&) { return true; });
}

bool holds_shared_state(const Type& type) {
  std::set<const Type*> seen;
  return reaches_own_json(type, seen, [](const OwnJson& own) { return own.may_share != nullptr; });
}

std::string_view kind_name(const Type& type) {
  switch (type.kind) {
    case Kind::boolean:
      return "true or false";
    case Kind::integer:
      return "a whole number";
    case Kind::real:
      return "a number";
    case Kind::string:
      return "text";
    case Kind::enumeration:
      return "a name";
    case Kind::time:
      return "an ISO 8601 time";
    case Kind::optional:
      return "an optional";
    case Kind::list:
    case Kind::set:
      return "an array";
    case Kind::map:
    case Kind::structure:
      return "an object";
    case Kind::opaque:
      break;
  }
  return "free-form JSON";
}

}  // namespace tandem::detail
