#include "tandem/schema.hpp"

#include "documentstore/types/field_table.hpp"

namespace tandem {

detail::Declaration& Schema::declare(std::string_view name, const detail::Type& type,
                                     const std::type_info& identity,
                                     const std::string& prototype_id) {
  return declarations_.emplace_back(std::string(name), type, identity,
                                    detail::member_at(type, &prototype_id).key);
}

}  // namespace tandem
