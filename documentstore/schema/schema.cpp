#include "tandem/schema.hpp"

#include "documentstore/types/field_table.hpp"

namespace tandem {

detail::Declaration& Schema::declare(std::string_view name, const detail::Type& type,
                                     const std::type_info& identity, const void* id) {
  return declarations_.emplace_back(std::string(name), type, identity,
                                    id != nullptr ? detail::member_at(type, id).key : "id");
}

}  // namespace tandem
