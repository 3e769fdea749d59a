#include "documentstore/codec/defaults.hpp"

#include <algorithm>
#include <mutex>

#include "documentstore/codec/encode.hpp"
#include "documentstore/codec/equality.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

std::size_t offset_in(const void* object, const void* member) {
  return static_cast<std::size_t>(static_cast<const std::byte*>(member) -
                                  static_cast<const std::byte*>(object));
}

}  // namespace

const std::string& encoded_default(const FieldTable& field_table, const Member& member) {
  auto& [mutex, json] = *member.default_json;
  const std::scoped_lock lock(mutex);
  if (json.empty()) json = encode_unchecked(*member.type, member.in(field_table.prototype));
  return json;
}

void mark_overridden_defaults(FieldTable& field_table) {
  for (auto& member : field_table.members) {
    const auto& type = *member.type;
    member.overrides_defaults = type.kind == Kind::structure &&
                                !equal(type, member.in(field_table.prototype), prototype_of(type));
  }
}

const FieldTable& make_field_table(const Type& type, FieldList (*list_fields)(const void*),
                                   std::vector<const void*> (*list_key)(const void*)) {
  const void* prototype = make_prototype(type);
  const auto list = list_fields(prototype);
  FieldTable field_table{.prototype = prototype};
  const auto* address = list.addresses.data();
  for (const auto& field : list.fields) {
    field_table.add(field.key, *field.type, offset_in(prototype, *address++));
  }
  for (const void* key : list_key != nullptr ? list_key(prototype) : Addresses()) {
    const auto member =
        std::ranges::find(field_table.members, offset_in(prototype, key), &Member::offset);
    if (member == field_table.members.end()) {
      throw UsageError("TANDEM_KEY names a member that is not listed in TANDEM_FIELDS, which has " +
                       field_table.choices());
    }
    member->identifies = true;
  }
  mark_overridden_defaults(field_table);
  return *new FieldTable(std::move(field_table));
}

const FieldTable& make_tuple_table(const void* prototype, const FieldList& list) {
  FieldTable field_table{.prototype = prototype};
  const auto* address = list.addresses.data();
  for (const auto& part : list.fields) {
    field_table.add_position(*part.type, offset_in(prototype, *address++));
  }
  return *new FieldTable(std::move(field_table));
}

}  // namespace tandem::detail
