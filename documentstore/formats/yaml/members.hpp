#pragma once

#include <string_view>
#include <vector>

#include "documentstore/formats/yaml/document.hpp"

namespace tandem::detail::text::yaml {

/// One member of a mapping's value. Its key and value may lie in a mapping that `<<` merged in.
struct MappingMember {
  std::string_view name;
  Index key = no_index;
  [[nodiscard]] Index value() const { return key + 1; }
};

/// Lists the members of a mapping in order, with those that it inherits in the place of its `<<`.
/// Throws Malformed for a duplicate key, and for a `<<` whose value is no mapping or list of them.
[[nodiscard]] std::vector<MappingMember> members_of(const Document& document, Index mapping);
/// Lists what the `<<` with this key supplies, including what its mapping overrides.
[[nodiscard]] std::vector<MappingMember> members_merged_by(const Document& document, Index key);

}  // namespace tandem::detail::text::yaml
