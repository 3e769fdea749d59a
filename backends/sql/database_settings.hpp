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
  /// The database's URL: `sqlite:PATH`, `postgresql://...` or `postgres://...`.
  std::string url;
  /// The PostgreSQL schema for all unqualified table names. If empty, the server's default is used.
  std::string schema{};
  /// What to do if the SQLite file or the PostgreSQL schema does not exist. With `fail`, opening
  /// throws NotFound and creates nothing.
  IfAbsent if_absent = IfAbsent::create;
  WaitLimit wait_limit{};
  Listener* listener = nullptr;
  /// With `refused`, the database is opened read-only: nothing is created or written, a standby is
  /// acceptable, and beginning a write transaction throws UsageError.
  Writes writes = Writes::allowed;
};

/// Throws the UsageError for an attempt to write to a database that was opened read-only.
[[noreturn]] inline void refuse_write_to(std::string_view database) {
  throw UsageError(concat(database, " is open read-only; open it for writing to make this change"));
}

}  // namespace tandem::detail
