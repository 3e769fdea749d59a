#pragma once

#include <string>
#include <string_view>

#include "support/deadline.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"
#include "tandem/listener.hpp"

namespace tandem::detail {

enum class IfAbsent { create, fail };
enum class Writes { allowed, refused };

struct DatabaseSettings {
  /// `sqlite:PATH`, `postgresql://...` or `postgres://...`.
  std::string url;
  /// The PostgreSQL schema of every unqualified table; empty for the server's default.
  std::string schema{};
  /// For the SQLite file or the PostgreSQL schema. `fail` throws NotFound and creates nothing.
  IfAbsent if_absent = IfAbsent::create;
  WaitLimit wait_limit{};
  Listener* listener = nullptr;
  /// With `refused` nothing is created or written, a standby will do, and a write transaction is a
  /// UsageError.
  Writes writes = Writes::allowed;
};

/// What a database that was opened with Writes::refused answers to a write.
[[noreturn]] inline void refuse_write_to(std::string_view database) {
  throw UsageError(concat(database, " is open read-only; open it for writing to make this change"));
}

}  // namespace tandem::detail
