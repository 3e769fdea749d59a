#pragma once

#include <string>
#include <vector>

#include "tandem/detail/type.hpp"
#include "tandem/secret.hpp"

namespace tandem::detail {

/// A Secret inside an object.
struct SecretMember {
  /// It may be assigned to unless the object is const.
  Secret* secret;
  /// The keys that lead to it. An element of a list or a set adds its TANDEM_KEY, if it has one,
  /// but never its index, since elements move. So several secrets may have one place.
  std::string place;
};

/// Lists the secrets that are set in an object, at any depth, in the order of its JSON. Throws
/// Fault for a cycle of pointers.
[[nodiscard]] std::vector<SecretMember> secrets_in(const Type& type, const void* object);

}  // namespace tandem::detail
