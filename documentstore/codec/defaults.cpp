#include "documentstore/codec/defaults.hpp"

#include <mutex>

#include "documentstore/codec/encode.hpp"
#include "documentstore/codec/equality.hpp"

namespace tandem::detail {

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

const FieldTable& make_field_table(const void* prototype, std::initializer_list<ListedField> fields,
                                   std::initializer_list<const void*> addresses) {
  FieldTable field_table{.prototype = prototype};
  const auto* address = addresses.begin();
  for (const auto& field : fields) {
    const auto offset =
        static_cast<const std::byte*>(*address++) - static_cast<const std::byte*>(prototype);
    field_table.add(field.key, *field.type, static_cast<std::size_t>(offset));
  }
  mark_overridden_defaults(field_table);
  return *new FieldTable(std::move(field_table));
}

}  // namespace tandem::detail
