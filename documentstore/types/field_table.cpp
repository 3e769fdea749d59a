#include "documentstore/types/field_table.hpp"

#include <algorithm>
#include <set>

#include "documentstore/types/value.hpp"
#include "support/os/type_name.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

bool reaches_unseen(const Type& type, bool (*test)(const Type&), std::set<const Type*>& seen) {
  if (!seen.insert(&type).second) return false;
  if (test(type) || (type.key != nullptr && test(*type.key))) return true;
  if (type.element != nullptr) return reaches_unseen(*type.element, test, seen);
  if (!has_members(type) && type.kind != Kind::variant) return false;
  return std::ranges::any_of(type.field_table(type).members, [&](const Member& member) {
    return reaches_unseen(*member.type, test, seen);
  });
}

/// The type of a variant's tag: an enum whose value is the position of the alternative.
struct TagType : Type {
  FieldTable table;
};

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

void FieldTable::add_position(const Type& type, std::size_t offset) {
  members.push_back({std::to_string(members.size()), {}, &type, offset, Member::Role::position});
}

FieldTable variant_table(const Type& variant) {
  const auto& alternatives = *variant.alternatives;
  auto tag = std::make_shared<TagType>();
  tag->kind = Kind::enumeration;
  tag->alternatives = &alternatives;
  tag->field_table = [](const Type& self) -> const FieldTable& {
    return static_cast<const TagType&>(self).table;
  };
  FieldTable table{.tag_type = tag};
  table.add(std::string(alternatives.tag_key), *tag, 0);
  table.members.back().role = Member::Role::tag;
  for (const auto& [name, type] : alternatives.listed) {
    if (table.member(name) != nullptr || !is_utf8(name)) {
      throw UsageError(concat("the tag ", quote(name), " is listed twice, is also the key that ",
                              "the tags are stored under, or is not UTF-8"));
    }
    if (type->field_table(*type).member(alternatives.tag_key) != nullptr) {
      throw UsageError(
          concat("the alternative ", quote(name), " has a member ", quote(alternatives.tag_key),
                 ", which is the key of its tag; store one of them under another key"));
    }
    tag->table.names.emplace_back(name, std::ssize(tag->table.names));
    table.members.push_back({.key = name,
                             .label = {},
                             .type = type,
                             .role = Member::Role::alternative,
                             .variant = &alternatives});
  }
  return table;
}

const FieldTable& make_variant_table(const Type& variant) {
  return *new FieldTable(variant_table(variant));
}

void require_base_members(const Type& subtype, const std::type_info& identity,
                          const FieldList& inherited) {
  const auto& table = subtype.field_table(subtype);
  const auto address = [&](const Member& member) { return member.in(table.prototype); };
  for (std::size_t i = 0; i < inherited.fields.size(); ++i) {
    if (std::ranges::count(table.members, inherited.addresses[i], address) != 0) continue;
    throw UsageError(concat("the TANDEM_FIELDS of ", type_name(identity), " lacks ",
                            quote(inherited.fields[i].key),
                            ", which its base class lists; list inherited members too"));
  }
}

std::size_t alternative_named(const Type& variant, std::string_view tag) {
  const auto listed = variant.alternatives->listed;
  const auto found = std::ranges::find(listed, tag, &ListedField::key);
  return found == listed.end() ? Alternatives::none
                               : static_cast<std::size_t>(found - listed.begin());
}

const Type* held_type(const Type& variant, const void* object) {
  const auto index = variant.alternatives->index(object);
  return index == Alternatives::none ? nullptr : variant.alternatives->listed[index].type;
}

FieldList::FieldList(std::span<const ListedField> listed,
                     std::initializer_list<const void*> members)
    : fields(listed), addresses(members) {}

FieldList::~FieldList() = default;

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
  if (const auto& variant = without_optional(type); variant.kind == Kind::variant) {
    const auto& parts = variant.field_table(variant);
    if (const auto* part = parts.member(key)) return *part;
    throw UsageError(concat("there is no field ", quote(key),
                            " in a variant; name its tag, or look ",
                            "inside an alternative with any_of: ", parts.choices()));
  }
  if (!has_members(type)) {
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

bool reaches(const Type& type, bool (*test)(const Type&)) {
  std::set<const Type*> seen;
  return reaches_unseen(type, test, seen);
}

bool holds_own_json(const Type& type) {
  return reaches(type, [](const Type& each) { return each.own_json != nullptr; });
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
    case Kind::converted:
      if (is_secret(type)) return "a secret";
      return is_converted_from(type, ScalarConversion::Source::date) ? "an ISO 8601 date"
                                                                     : kind_name(as_stored(type));
    case Kind::optional:
      return "an optional";
    case Kind::list:
    case Kind::set:
    case Kind::tuple:
      return "an array";
    case Kind::map:
      return is_pair_list(type) ? "an array of pairs" : "an object";
    case Kind::structure:
    case Kind::variant:
      return "an object";
    case Kind::opaque:
      break;
  }
  return "free-form JSON";
}

}  // namespace tandem::detail
