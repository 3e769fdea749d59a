#pragma once

#include <cstddef>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <vector>

#include "tandem/detail/type.hpp"

// Values that are converted by their own to_json and from_json. Nothing else is known about them:
// a copy may share state with the original, the text may differ each time (as a ciphertext does
// with a fresh nonce), and == may be absent, compare addresses, or ignore something that is stored.
namespace tandem::detail {

/// Whether a type is one with its own JSON, or holds one at any depth.
[[nodiscard]] bool holds_own_json(const Type& type);
/// The same, for one whose copies may share state.
[[nodiscard]] bool holds_shared_state(const Type& type);

/// These call the type's functions, and turn what they throw into a Fault.
[[nodiscard]] nlohmann::json write_own_json(const Type& type, const void* object);
void read_own_json(const Type& type, void* object, const nlohmann::json& in);

/// Replaces each value in the object that may share state by one that is read from its JSON. A
/// value that does not survive that stays as it is: the program may mend it before the commit
/// checks it.
void unshare(const Type& type, void* object);

/// Whether some part of the JSON is the same each time for each value, and differs between them.
/// A false answer does not prove them equal. Throws Fault.
[[nodiscard]] bool texts_always_differ(const Type& type, const void* one, const void* other);

/// For two opaque values whose texts differ: whether == calls them equal, and the texts differ only
/// where they do each time. Throws Fault.
[[nodiscard]] bool equal_despite_text(const Type& type, const void* one, const void* other);

/// Empty for a value that cannot be written. Encoding the whole document will name the place.
[[nodiscard]] std::string text_if_any(const Type& type, const void* object);

using Addresses = std::vector<const void*>;
/// For each wanted value, the index of an equal candidate. None is used twice. Throws Fault.
[[nodiscard]] std::vector<std::optional<std::size_t>> match_equal_values(
    const Type& type, const Addresses& wanted, const Addresses& candidates);

}  // namespace tandem::detail
