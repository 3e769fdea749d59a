#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "backends/sql/connection.hpp"

// Many advisory locks in one statement.
namespace tandem::detail::postgres {

// The subqueries hide the arrays' lengths, for which the server would plan each call anew.
inline constexpr std::string_view take_transaction_locks =
    "SELECT count(CASE WHEN alone THEN pg_advisory_xact_lock(key)"
    " ELSE pg_advisory_xact_lock_shared(key) END)"
    " FROM unnest((SELECT $1::int8[]), (SELECT $2::bool[])) AS wanted(key, alone)";
inline constexpr std::string_view probe_session_locks =
    "SELECT bool_or(NOT pg_try_advisory_xact_lock_shared(key))"
    " FROM unnest((SELECT $1::int8[])) AS key";

/// Adds to an array literal, which starts as the empty text.
inline void append_element(std::string& array, std::string_view element) {
  if (array.empty())
    array = "{";
  else
    array.back() = ',';
  array.append(element) += '}';
}

/// The parameters of take_transaction_locks.
[[nodiscard]] inline std::pair<std::string, std::string> lock_arrays(
    std::span<const TransactionLock> locks, std::int64_t salt) {
  std::pair<std::string, std::string> arrays;
  for (const auto& lock : locks) {
    append_element(arrays.first, std::to_string(lock.key ^ salt));
    append_element(arrays.second, lock.mode == TransactionLock::Mode::exclusive ? "t" : "f");
  }
  return arrays;
}

}  // namespace tandem::detail::postgres
