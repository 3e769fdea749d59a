#pragma once

#include <nlohmann/json_fwd.hpp>

#include "tandem/detail/type.hpp"

// Calls into types that have their "own JSON": those converted by to_json and from_json rather than
// by a field table. Tandem can assume little about such a type. A copy may share state with the
// original; the text may differ on each call, as a ciphertext with a fresh nonce does; and == may
// be absent, compare addresses, or ignore something that is stored.
namespace tandem::detail {

/// Whether `type`, or any type nested in it, is converted by to_json and from_json.
[[nodiscard]] bool holds_own_json(const Type& type);
/// Whether `type`, or any type nested in it, is converted by to_json and from_json and may share
/// state with its copies.
[[nodiscard]] bool holds_shared_state(const Type& type);

/// These three call the type's to_json, from_json and == respectively, and rethrow an exception
/// from that code as a Fault. `type.own_json` must not be null.
[[nodiscard]] nlohmann::json write_own_json(const Type& type, const void* object);
void read_own_json(const Type& type, void* object, const nlohmann::json& in);
[[nodiscard]] bool own_equal(const Type& type, const void* one, const void* other);

}  // namespace tandem::detail
